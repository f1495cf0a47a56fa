-- For steps from number `first` on, replies { node, parcel, detail } each, with '' for what is not stored.
--@include workflows/names
local runId, first = ARGV[2], tonumber(ARGV[3])

local MAX_STEPS = 250
local MAX_REPLY_BYTES = 2097152

return run(function()
  local total, steps, bytes = tonumber(call('HGET', workflowKey(runId), 'total')) or 0, {}, 0
  for number = first, math.min(total, first + MAX_STEPS) - 1 do
    local fields = call('HMGET', nodesKey(runId), number, 'task:' .. number, 'end:' .. number)
    local step = { fields[1] or '', fields[2] or '', fields[3] or '' }
    steps[#steps + 1], bytes = step, bytes + #step[2] + #step[3]
    if bytes > MAX_REPLY_BYTES then
      break
    end
  end
  return steps
end)
