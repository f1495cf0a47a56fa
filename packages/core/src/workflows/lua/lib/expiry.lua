-- Removes workflows when their time is over.
--@include workflows/state
--@include tasks/finish

local EXPIRIES_PER_SWEEP = 100
-- A spawned workflow is kept while its parent may ask for the results. Trimming a dead parent tells nobody.
local PARENT_RECHECK = 3600000

local function expireAt(runId, time)
  call('ZADD', workflowsKey('expiries'), time, runId)
  remindAt(trimTime(time))
end

local function expireWorkflow(runId)
  local owned, parent = unpack(call('HMGET', workflowKey(runId), 'owned', 'parent'))
  local spawned = owned and call('HGET', detailsKey(parent), 'spawned')
  if call('EXISTS', agendaKey(runId)) == 1 then
    -- Steps are still being cancelled.
    expireAt(runId, now + 1000)
  elseif spawned and string.find(spawned, runId, 1, true) then
    expireAt(runId, now + PARENT_RECHECK)
  else
    purgeWorkflow(runId)
  end
end

-- Removes workflows whose time is over, and those that were never committed. Returns when to come back.
local function sweepWorkflows()
  local expiries = workflowsKey('expiries')
  local due = firstScore(expiries)
  if due > now then
    return trimTime(due)
  end
  for _, runId in ipairs(call('ZRANGE', expiries, '-inf', now, 'BYSCORE', 'LIMIT', 0, EXPIRIES_PER_SWEEP)) do
    expireWorkflow(runId)
  end
  due = firstScore(expiries)
  return due <= now and now or trimTime(due)
end
