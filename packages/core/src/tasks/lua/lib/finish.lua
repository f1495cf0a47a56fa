-- The one way out of a task. Whatever a task holds is released here.
--@include tasks/place
--@include workflows/links

local MAX_ATTEMPTS_KEPT = 10

-- `errorJson` is stored as it comes: cjson would not give every text back unchanged.
local function recordAttempt(task, attempt, errorJson)
  local line = string.format(
    '{"attempt":%.0f,"outcome":"%s","server":%s,"startedAt":%.0f,"endedAt":%.0f%s}',
    task.failures + task.lost + 1,
    attempt.outcome,
    cjson.encode(serverOf(attempt.token)),
    attempt.leasedAt,
    now,
    errorJson and ',"error":' .. errorJson or ''
  )
  local lines = splitLines(readDetail(task, 'attempts') or '')
  lines[#lines + 1] = line
  local history = table.concat(lines, '\n', math.max(1, #lines - MAX_ATTEMPTS_KEPT + 1))
  if errorJson then
    annotate(task, 'attempts', history, 'error', errorJson)
  else
    annotate(task, 'attempts', history)
  end
end

local function uniqueKey(name)
  return base .. 'unique:' .. name
end

local function releaseUnique(task, state)
  local name = task.options.unique
  -- A throttle outlives a task that ran, but not one that was withdrawn.
  local outlives = task.options.throttle and (state == 'completed' or state == 'dead')
  if name and not outlives and call('GET', uniqueKey(name)) == task.id then
    call('DEL', uniqueKey(name))
  end
end

local function tellWaiters(task)
  local waiters = readDetail(task, 'waiters')
  if waiters then
    for _, waiter in ipairs(splitLines(waiters)) do
      call('PUBLISH', prefixName() .. ':ended:' .. waiter, queueName() .. '\t' .. task.id)
    end
    call('HDEL', detailsKey(task.id), 'waiters')
  end
end

-- Retained tasks go in whole seconds, so that a busy queue does not keep the janitor awake.
local function trimTime(expiry)
  return math.ceil(expiry / 1000) * 1000
end

-- Ends a task that is in no state, as 'completed', 'dead', 'cancelled' or 'deleted'.
local function finish(task, state, result)
  local key, retention = task.options.key, task.options.retention
  releaseUnique(task, state)
  if key and disownKey(key, task.id) then
    offerKey(key)
  end
  announceEnd(task, state, result)
  tellWaiters(task)
  emit(state, task)

  if state == 'dead' then
    annotate(task, 'finishedAt', now)
    call('ZADD', base .. 'dead', now, task.id)
    addMeta('died', 1)
  elseif retention and state ~= 'deleted' then
    annotate(task, 'finishedAt', now, 'result', result or '')
    call('ZADD', base .. state, now + retention, task.id)
    remindAt(trimTime(now + retention))
  else
    erase(task.id)
  end
end

local function finishCancelled(task, reason)
  annotate(task, 'reason', reason)
  finish(task, 'cancelled')
end
