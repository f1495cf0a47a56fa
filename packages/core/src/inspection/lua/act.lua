-- Applies an action to one task. Replies 'changed', 'missing', 'unreadable', or the state that left nothing to do.
--@include inspection/actions
local action, detail, id = ACTIONS[ARGV[2]], ARGV[3], ARGV[4]

return run(function()
  return once(function()
    proceedWhenFull()
    local task = loadTask(id)
    if not task then
      return 'missing'
    end
    local state = stateOf(task)
    if action(task, state, detail) then
      return 'changed'
    end
    return state == 'pending' and task.opaque and 'unreadable' or state
  end)
end)
