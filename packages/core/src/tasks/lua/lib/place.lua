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

-- Cheaper than `stateOf` for a caller that expects a state.
local function isIn(task, state)
  if state == 'pending' or state == 'active' then
    return stateOf(task) == state
  end
  return call('ZSCORE', base .. state, task.id) ~= false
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

-- Only a readable record says which list or line holds a pending task.
local function isDetachable(task, state)
  return state ~= 'active' and not (task.opaque and state == 'pending')
end

-- Takes a detachable task out of its state. The caller must then place or finish it.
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
