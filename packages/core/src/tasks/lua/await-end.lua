-- For each id, replies how the task ended, or signs the waiter up to be told when it does. Doing both in one script
-- leaves no moment in which the end could be missed. A reply is { status, type, result or error or reason }.
-- Stops early once the results are large; the caller asks again for the rest.
--@include tasks/place
--@include workflows/endings
local waiter, ids = ARGV[2], cjson.decode(ARGV[3])

local MAX_REPLY_BYTES = 2097152
local MAX_WAITERS = 1000

local function signUp(task)
  local waiters = splitLines(readDetail(task, 'waiters') or '')
  for _, known in ipairs(waiters) do
    if known == waiter then
      return
    end
  end
  waiters[#waiters + 1] = waiter
  annotate(task, 'waiters', table.concat(waiters, '\n', math.max(1, #waiters - MAX_WAITERS + 1)))
end

local function statusOf(task)
  if not task then
    return { 'missing', '', '' }
  end
  local taskType = task.options.type or ''
  for state, field in pairs({ completed = 'result', dead = 'error', cancelled = 'reason' }) do
    if call('ZSCORE', base .. state, task.id) then
      return { state, taskType, readDetail(task, field) or '' }
    end
  end
  if not task.options.retention then
    return { 'unretained', taskType, '' }
  end
  signUp(task)
  return { 'unfinished', taskType, '' }
end

return run(function()
  proceedWhenFull()
  local statuses, bytes = {}, 0
  for i, id in ipairs(ids) do
    statuses[i] = workflowEnding(id, waiter) or statusOf(loadTask(id))
    bytes = bytes + #statuses[i][3]
    if bytes > MAX_REPLY_BYTES then
      break
    end
  end
  return statuses
end)
