-- Changes a task's options, metadata, payload or time. Replies like `act.lua`.
--@include inspection/actions
local id, request = ARGV[2], cjson.decode(ARGV[3]) -- { options, metadata, when, payloadType }; the middle two as JSON
local payload = request.payloadType and ARGV[4]

local function rewrite(task)
  amend(task, request.options, payload, request.metadata)
end

-- A task with a new priority lines up again, except that an ordered one keeps its place among those of its key.
local function requeue(task)
  local key = task.options.key
  local oldPlace = task.options.ordered and call('ZSCORE', lineKey(key), id)
  detach(task, 'pending')
  rewrite(task)
  makePending(task)
  if oldPlace then
    call('ZADD', lineKey(key), oldPlace - oldPlace % 8 + levelOf(priorityOf(task)), id)
    offerKey(key)
  end
end

local function renewExpiry(task, state)
  local expiry = (tonumber(readDetail(task, 'finishedAt')) or now) + (task.options.retention or 0)
  call('ZADD', base .. state, expiry, id)
  remindAt(trimTime(expiry))
end

local function update()
  proceedWhenFull()
  local task = loadTask(id)
  if not task or (payload and not task.opaque and task.options.type ~= request.payloadType) then
    return 'missing'
  elseif task.opaque then
    return 'unreadable'
  end
  local state, priority = stateOf(task), request.options.priority
  if state == 'active' or (request.when and state == 'waiting') then
    return state
  end

  if state == 'pending' and priority and (priority == cjson.null and 'normal' or priority) ~= priorityOf(task) then
    requeue(task)
  else
    rewrite(task)
  end
  emit('updated', task)
  if request.when then
    rescheduleTask(task, state, timeOf(request.when))
  elseif request.options.retention and (state == 'completed' or state == 'cancelled') then
    renewExpiry(task, state)
  end
  return 'changed'
end

return run(function()
  return once(update)
end)
