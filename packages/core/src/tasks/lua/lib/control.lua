-- What an operator or a workflow can do to a task from outside. Each returns whether it changed anything.
--@include tasks/finish

-- A running task keeps its lease, and so its key's slot, until its server lets go. It then ends cancelled whatever
-- the handler did.
local function cancelTask(task, state, reason)
  if isFinished(state) then
    return false
  elseif state == 'active' then
    addMeta('cancelling', call('HSET', base .. 'cancelling', task.id, reason))
    tellServers('cancel ' .. leaseOf(task.id) .. '\t' .. task.id .. '\t' .. reason)
  else
    detach(task, state)
    finishCancelled(task, reason)
  end
  return true
end

local function deleteTask(task, state)
  if state == 'active' then
    return false
  end
  detach(task, state)
  if isFinished(state) then
    releaseUnique(task, 'deleted')
    emit('deleted', task)
    erase(task.id)
  else
    finish(task, 'deleted')
  end
  return true
end
