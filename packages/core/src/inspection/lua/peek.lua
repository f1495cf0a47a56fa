-- A short snapshot of each task, or 0 for one that has left the state.
-- Stops early once the reply is large; the caller asks again for the rest.
--@include tasks/snapshot
local state, ids = ARGV[2], cjson.decode(ARGV[3])

local MAX_VALUE_BYTES = 32768
local MAX_REPLY_BYTES = 524288

return run(function()
  local snapshots, bytes = {}, 0
  for i, id in ipairs(ids) do
    local task = loadTask(id)
    snapshots[i] = 0
    if task and isIn(task, state) then
      snapshots[i] = snapshot(task, state, MAX_VALUE_BYTES)
      bytes = bytes + #snapshots[i][4]
      for _, detail in ipairs(snapshots[i][5]) do
        bytes = bytes + #detail
      end
    end
    if bytes > MAX_REPLY_BYTES then
      break
    end
  end
  return snapshots
end)
