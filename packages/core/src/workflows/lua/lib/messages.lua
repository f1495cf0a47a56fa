-- The outbox messages of workflows, dependencies and children.
--@include workflows/agenda
--@include workflows/dependencies

-- A parent has ended for good. Its children go on if it completed, and are kept as long as it is.
local function disown(ending, runIds)
  local state, retention = string.match(ending, '^(%a+) (%d+)$')
  local runId, rest = string.match(runIds, '^(%w+) ?(.*)$')
  while runId and hasBudget() do
    local workflow = loadWorkflow(runId)
    spend(2)
    if workflow then
      setHeader(workflow, 'owned', nil)
      setHeader(workflow, 'retention', retention)
      if not isRunning(workflow) then
        planExpiry(workflow)
      elseif state == 'cancelled' then
        advance(workflow, markCancelled(workflow, 'The parent task was cancelled.'))
      end
    end
    runId, rest = string.match(rest, '^(%w+) ?(.*)$')
  end
  if runId then
    post(queueName(), 'disown', ending, runId .. ' ' .. rest)
  end
end

-- Applies one outbox message of any kind but 'add'. It is called once for each, in order.
local function receiveLink(kind, subject, body)
  if ORDERS[kind] then
    ORDERS[kind](subject, body)
  elseif kind == 'disown' then
    disown(subject, body)
  elseif DEPENDENCY_MESSAGES[kind] and hasBudget() then
    DEPENDENCY_MESSAGES[kind](subject, body)
  elseif DEPENDENCY_MESSAGES[kind] then
    post(queueName(), kind, subject, body)
  else
    local workflow = loadWorkflow(subject)
    if workflow and kind == 'report' then
      advance(workflow, { 'report', 1, body })
    elseif workflow then
      catchUp(workflow)
    end
  end
end
