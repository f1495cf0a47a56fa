-- The states of a workflow as a whole, and how long it is kept.
--@include workflows/state
--@include workflows/orders

-- A spawned workflow is kept while its parent may ask for the results. Trimming a dead parent tells nobody.
local PARENT_RECHECK = 3600000

local function expireAt(runId, time)
  call('ZADD', workflowsKey('expiries'), time, runId)
  remindAt(trimTime(time))
end

local function planExpiry(workflow)
  local header = workflow.header
  local retention = header.state == 'failed' and header.failedRetention or header.retention
  expireAt(workflow.run, now + (header.owned and PARENT_RECHECK or retention))
end

local function setWorkflowState(workflow, state)
  local header = workflow.header
  if header.state then
    call('ZREM', workflowsKey(header.state), workflow.run)
  end
  call('ZADD', workflowsKey(state), 0, workflow.run)
  setHeader(workflow, 'state', state)
  setHeader(workflow, 'finishedAt', state ~= 'running' and int(now) or nil)
end

local function reopenWorkflow(workflow)
  setWorkflowState(workflow, 'running')
  call('ZREM', workflowsKey('expiries'), workflow.run)
end

local function finishWorkflow(workflow, state)
  local header = workflow.header
  setWorkflowState(workflow, state)
  planExpiry(workflow)
  for _, waiter in ipairs(splitLines(header.waiters or '')) do
    call('PUBLISH', prefixName() .. ':ended:' .. waiter, queueName() .. '\t' .. waitersName(workflow.run))
  end
  setHeader(workflow, 'waiters', nil)
  local parent = header.owned and loadTask(header.parent)
  if parent and readDetail(parent, 'awaiting') == workflow.run then
    releaseWaiting(parent)
  end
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
