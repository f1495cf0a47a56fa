-- What the task life cycle tells workflows, dependencies and children.
--@include tasks/place
--@include outbox/post

-- A new task's record has been written. Returns true if it was put in `waiting` and must not be placed.
local function holdForLinks(task, intent)
  if intent.held then
    call('ZADD', base .. 'waiting', now, task.id)
  end
  return intent.held
end

-- A task has ended as 'completed', 'dead', 'cancelled' or 'deleted'. Its record and details still exist.
local function announceEnd(task, state, result)
  return task, state, result
end

-- A finished task is about to run again.
local function announceRevival(task)
  return task
end

-- A handler asked to wait for its children. The task is in no state yet.
local function suspendForChildren(task)
  place(task)
end
