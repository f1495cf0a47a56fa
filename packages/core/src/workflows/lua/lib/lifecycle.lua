-- The states of a workflow as a whole, and how long it is kept.
--@include workflows/expiry
--@include workflows/orders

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
