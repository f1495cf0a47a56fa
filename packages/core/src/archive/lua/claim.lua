-- Claims states of a queue for the archive, so that the janitor leaves their tasks, or gives the claims up.
-- A claim holds the time when an archiver was last seen. It never runs out by itself. Replies with how many changed.
--@include queues/signals
local states, claimed = cjson.decode(ARGV[2]), ARGV[3] == '1'

local function claim()
  proceedWhenFull()
  local changed = 0
  for _, state in ipairs(states) do
    if (meta['archive:' .. state] ~= nil) ~= claimed then
      changed = changed + 1
    end
    setMeta('archive:' .. state, claimed and int(now) or nil)
  end
  if changed > 0 and not claimed then
    remindAt(now)
  end
  return tostring(changed)
end

return (claimed and runIfRegistered or run)(function()
  return once(claim)
end)
