-- Applies an action to those of some tasks that are still in a state. An id may have been used again since it was
-- found, so tasks enqueued after `foundAt` are left. Replies '<ids dealt with> <tasks changed>'.
--@include inspection/actions
local action, detail = ACTIONS[ARGV[2]], ARGV[3]
local state, foundAt, ids = ARGV[4], tonumber(ARGV[5]), cjson.decode(ARGV[6])

return run(function()
  return once(function()
    proceedWhenFull()
    local done, changed = 0, 0
    repeat
      done = done + 1
      local task, goOn = loadTask(ids[done]), hasRoomAfter(ids[done])
      if task and (task.opaque or task.enqueuedAt <= foundAt) and isIn(task, state) and action(task, state, detail) then
        changed = changed + 1
      end
    until done == #ids or not goOn
    return int(done) .. ' ' .. int(changed)
  end)
end)
