-- Reads nodes, and if asked how each ended. Replies { nodes as lines, details }, or nil if the workflow is gone.
-- With large results it answers for the first few only; the caller asks again for the rest.
--@include workflows/names
local runId, numbers, withDetails = ARGV[2], ARGV[3], ARGV[4] == '1'

local MAX_REPLY_BYTES = 2097152

return run(function()
  local largest = withDetails and tonumber(call('HGET', workflowKey(runId), 'largest')) or 1
  local fields, detailFields = {}, {}
  for number in string.gmatch(numbers, '%d+') do
    fields[#fields + 1] = number
    detailFields[#fields] = withDetails and 'end:' .. number or nil
    if #fields * largest > MAX_REPLY_BYTES then
      break
    end
  end
  local nodes = call('HMGET', nodesKey(runId), unpack(fields))
  if not nodes[1] then
    return false
  end
  return { table.concat(nodes, '\n'), withDetails and call('HMGET', nodesKey(runId), unpack(detailFields)) or {} }
end)
