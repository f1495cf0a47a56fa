-- Where a task is, and how it gets there. A task's state is not written anywhere: it is the place that holds its id.
--@include tasks/pending
--@include flow/keys
--@include groups/members
--@include leases/leases

-- Each of these is a sorted set named for the state. `active` is the leases, and whatever is left is `pending`.
local INDEXED_STATES = { 'scheduled', 'retry', 'waiting', 'aggregating', 'completed', 'dead', 'cancelled' }

local function stateOf(task)
  if task.options.key and call('ZSCORE', base .. 'keyed:' .. priorityOf(task), task.id) then
    return 'pending'
  end
  for _, state in ipairs(INDEXED_STATES) do
    if call('ZSCORE', base .. state, task.id) then
      return state
    end
  end
  return leaseOf(task.id) and 'active' or 'pending'
end

local function isFinished(state)
  return state == 'completed' or state == 'dead' or state == 'cancelled'
end

local function makePending(task, toFront)
  if task.options.key then
    pushKeyed(task, toFront)
  elseif toFront then
    pushPendingFront(priorityOf(task), task.id)
  else
    pushPending(priorityOf(task), { task.id })
  end
  emit('pending', task)
end

local function makeReady(task)
  if task.options.group then
    joinGroup(task)
    emit('aggregating', task)
  else
    makePending(task)
  end
end

-- `state` is 'scheduled' or 'retry'. The janitor moves the task on at its `readyAt`.
local function postpone(task, state)
  call('ZADD', base .. state, task.readyAt, task.id)
  remindAt(task.readyAt)
  emit(state, task)
end

local function place(task)
  if task.readyAt > now then
    postpone(task, 'scheduled')
  else
    makeReady(task)
  end
end

-- Takes a task out of any state but `active`. The caller must then place or finish it.
local function detach(task, state)
  if state == 'aggregating' then
    leaveGroup(task)
  elseif state ~= 'pending' then
    call('ZREM', base .. state, task.id)
  elseif task.options.key then
    removeKeyed(task)
  else
    removePending(priorityOf(task), task.id)
  end
end
