-- Reads one task whole, or replies nil.
--@include tasks/snapshot
local id = ARGV[2]

return run(function()
  local task = loadTask(id)
  return task and snapshot(task, stateOf(task)) or false
end)
