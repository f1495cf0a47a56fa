-- The members of groups: tasks in the `aggregating` state.
--@include queues/signals
--@include tasks/record

local function joinGroup(task)
  call('ZADD', base .. 'aggregating', now, task.id)
end

local function leaveGroup(task)
  call('ZREM', base .. 'aggregating', task.id)
end
