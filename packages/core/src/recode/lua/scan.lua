-- One step of a walk over the keys that hold encoded values. It follows the key space and not the states, because a
-- task that changes state during a walk over those could be missed. Replies { cursor, tasks, workflows, in transit }.
--@include queues/frame
local cursor = ARGV[2]

return run(function()
  local step = call('SCAN', cursor, 'MATCH', base .. '*', 'COUNT', 500)
  local records, workflows, inTransit = {}, {}, 0
  for _, key in ipairs(step[2]) do
    local name = string.sub(key, #base + 1)
    if string.find(name, '^task:') or string.find(name, '^schedule%-task:') then
      records[#records + 1] = name
    elseif string.find(name, '^workflow:%w+:nodes$') then
      workflows[#workflows + 1] = { name, call('HLEN', key) }
    elseif name == 'outbox' or string.find(name, '^outbox:') or string.find(name, '^workflow:%w+:agenda$') then
      inTransit = inTransit + call('LLEN', key)
    end
  end
  return { step[1], records, workflows, inTransit }
end)
