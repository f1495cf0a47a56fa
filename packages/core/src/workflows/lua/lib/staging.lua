-- A workflow is stored in batches, and nothing of it runs until it is committed.
--@include workflows/state
--@include tasks/parcels

-- Stores the lines of `nodes` from number `first` on. `parcels` holds the tasks of those that are steps.
local function stageNodes(runId, first, nodes, parcels)
  local fields, count, number, position = {}, 0, tonumber(first), 1
  for node in string.gmatch(nodes, '[^\n]+') do
    local name = tostring(number)
    fields[count + 1], fields[count + 2] = name, node
    count, number = count + 2, number + 1
    if position <= #parcels then
      local _, _, _, after = readParcel(parcels, position)
      fields[count + 1], fields[count + 2] = 'task:' .. name, string.sub(parcels, position, after - 1)
      count, position = count + 2, after
    end
  end
  call('HSET', nodesKey(runId), unpack(fields))
end
