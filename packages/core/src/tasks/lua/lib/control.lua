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
  elseif isDetachable(task, state) then
    detach(task, state)
    finishCancelled(task, reason)
  else
    return false
  end
  return true
end

local function deleteTask(task, state)
  if not isDetachable(task, state) then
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

local function killTask(task, state, errorJson)
  if isFinished(state) or not isDetachable(task, state) then
    return false
  end
  detach(task, state)
  annotate(task, 'error', errorJson)
  finish(task, 'dead')
  return true
end

-- A finished task starts afresh, but keeps its history. Returns true if it has to wait for other tasks again.
local function revive(task)
  local deadline = task.options.deadline
  task.failures, task.lost = 0, 0
  call('HDEL', detailsKey(task.id), 'finishedAt', 'result', 'reason', 'progress', 'started')
  if deadline and (deadline.at or task.enqueuedAt + deadline.after) <= task.readyAt then
    amend(task, { deadline = cjson.null })
  end
  restamp(task)
  return announceRevival(task)
end

-- Makes a task ready at `time`.
local function rescheduleTask(task, state, time)
  if state == 'waiting' or not isDetachable(task, state) or (state == 'pending' and time <= now) then
    return false
  end
  detach(task, state)
  task.readyAt = math.max(now, time)
  if isFinished(state) and revive(task) then
    return true
  end
  restamp(task)
  if state == 'retry' and time > now then
    postpone(task, 'retry')
  elseif (state == 'retry' or state == 'aggregating') and time <= now then
    makePending(task)
  else
    place(task)
  end
  return true
end
