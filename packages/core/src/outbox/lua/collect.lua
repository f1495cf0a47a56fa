-- Drops the entries up to `confirmed`, which have been delivered, and replies with the next ones.
-- Any number of servers may do this at once: each starts at the front, and a target ignores what it has seen.
--@include queues/frame
local confirmed = tonumber(ARGV[2])

local MAX_ENTRIES = 250
local MAX_BYTES = 2097152

return run(function()
  proceedWhenFull()
  local outbox = base .. 'outbox'
  local entries, bytes, delivered = {}, 0, 0
  while #entries < MAX_ENTRIES and bytes < MAX_BYTES do
    local entry = call('LINDEX', outbox, delivered + #entries)
    if not entry then
      break
    elseif #entries == 0 and (tonumber(string.match(entry, '^%d+')) or 0) <= confirmed then
      delivered = delivered + 1
    else
      entries[#entries + 1] = entry
      bytes = bytes + #entry
    end
  end
  call('LTRIM', outbox, delivered, -1)
  return entries
end)
