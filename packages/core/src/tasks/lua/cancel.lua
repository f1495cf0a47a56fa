-- Cancels a task. Replies 'cancelled', or 'finished' or 'missing' if there was nothing to cancel.
--@include tasks/control
local id, reason = ARGV[2], ARGV[3]

return run(function()
  return once(function()
    proceedWhenFull()
    local task = loadTask(id)
    if not task then
      return 'missing'
    end
    return cancelTask(task, stateOf(task), reason) and 'cancelled' or 'finished'
  end)
end)
