-- The rules of a workflow, as small jobs. A job may push others, which run before anything older, so a workflow takes
-- in one report at a time however many scripts that needs. That is why no rule here has to allow for a race.
--@include workflows/lifecycle

local JOBS = {}

-- `at` is a node's number, or a position in `text`.
local function pushJob(workflow, kind, at, text)
  workflow.jobs[#workflow.jobs + 1] = { kind, at, text }
end

local function isRunning(workflow)
  return workflow.header.state == 'running'
end

local function createNode(workflow, node)
  local parcel = call('HGET', nodesKey(workflow.run), 'task:' .. node.number)
  setNodeState(workflow, node, node.awaited == 0 and 'started' or 'waiting')
  order(node.queue, node.awaited == 0 and 'start' or 'hold', workflow.run, parcel)
end

local function skipNode(workflow, node, reason)
  setNodeState(workflow, node, 'skipped')
  order(node.queue, 'skip', workflow.run, node.id .. '\t' .. reason)
end

-- Makes a job that visits every node, over as many scripts as it takes.
local function scan(kind, visit)
  JOBS[kind] = function(workflow, from, text)
    for number = tonumber(from), workflow.header.size - 1 do
      if not hasBudget() then
        return pushJob(workflow, kind, number, text)
      end
      spend(0.25)
      local node = nodeOf(workflow, tostring(number))
      if node then
        visit(workflow, node, text)
      end
    end
  end
end

scan('launch', function(workflow, node)
  if not node.isGate and isRunning(workflow) then
    createNode(workflow, node)
  elseif not node.isGate then
    setNodeState(workflow, node, 'skipped')
  elseif node.awaited == 0 then
    -- An empty `parallel` at the very start.
    setNodeState(workflow, node, 'completed')
    pushJob(workflow, 'ended', node.number)
  end
end)

scan('halt', function(workflow, node, reason)
  if node.state == 'waiting' and not node.isGate then
    skipNode(workflow, node, reason)
  elseif node.state == 'started' then
    setNodeState(workflow, node, 'stopping')
    order(node.queue, 'stop', workflow.run, node.id .. '\t' .. reason)
  end
end)

scan('resume', function(workflow, node)
  if node.state == 'skipped' and isRunning(workflow) then
    createNode(workflow, node)
  end
end)

-- Makes a job that visits what comes after a node, and goes on from each for which `visit` returns true.
local function spread(kind, visit)
  JOBS[kind] = function(workflow, number)
    local source, further = nodeOf(workflow, number), {}
    for successor in string.gmatch(source.successors, '%d+') do
      local node = nodeOf(workflow, successor)
      spend(0.25)
      touchNode(workflow, node)
      further[#further + 1] = visit(workflow, node, source) and successor or nil
    end
    for i = #further, 1, -1 do
      pushJob(workflow, kind, further[i])
    end
  end
end

spread('ended', function(workflow, node, source)
  node.awaited = node.awaited - 1
  node.failed = node.failed + (source.state == 'completed' and 0 or 1)
  if node.awaited > 0 or node.state ~= 'waiting' then
    return false
  elseif node.isGate then
    setNodeState(workflow, node, node.failed == 0 and 'completed' or 'cancelled')
    return true
  elseif node.failed > 0 and not node.joins then
    skipNode(workflow, node, 'An earlier step failed.')
    return true
  elseif isRunning(workflow) then
    setNodeState(workflow, node, 'started')
    order(node.queue, 'release', workflow.run, queueName() .. '\t' .. node.number .. '\t' .. node.id)
  end
  return false
end)

-- Takes back a failure. A join that has fired on it stays fired.
spread('reopened', function(workflow, node)
  node.awaited, node.failed = node.awaited + 1, node.failed - 1
  if node.isGate and node.state ~= 'waiting' then
    setNodeState(workflow, node, 'waiting')
    return true
  elseif node.state == 'skipped' and isRunning(workflow) then
    createNode(workflow, node)
    return true
  end
  return false
end)

local function keepDetail(workflow, node, detail)
  local ends = workflow.ends
  ends[#ends + 1] = 'end:' .. node.number
  ends[#ends + 1] = detail
  if #detail > (tonumber(workflow.header.largest) or 1024) then
    setHeader(workflow, 'largest', #detail)
  end
end

local function stepEnded(workflow, node, state, detail)
  if node.state == 'stopping' and state == 'cancelled' then
    if isRunning(workflow) then
      return createNode(workflow, node)
    end
    return setNodeState(workflow, node, 'skipped')
  elseif node.state ~= 'started' and node.state ~= 'waiting' and node.state ~= 'stopping' then
    return
  end
  setNodeState(workflow, node, state)
  if state == 'completed' then
    workflow.spent[#workflow.spent + 1] = 'task:' .. node.number
  elseif not workflow.header.cause then
    setHeader(workflow, 'cause', node.number)
  end
  keepDetail(workflow, node, detail)
  if state == 'completed' or workflow.header.onFailure == 'continue' then
    pushJob(workflow, 'ended', node.number)
  elseif isRunning(workflow) then
    finishWorkflow(workflow, 'failed')
    pushJob(workflow, 'halt', 0, 'Another step of the workflow failed.')
  end
end

local function stepRevived(workflow, node)
  local header, counts = workflow.header, workflow.counts
  local hadFailed = node.state == 'dead' or node.state == 'cancelled' or node.state == 'skipped'
  if header.state == 'cancelled' or not hadFailed then
    return
  end
  setNodeState(workflow, node, 'started')
  if header.cause == node.number then
    setHeader(workflow, 'cause', nil)
  end
  if header.onFailure == 'continue' then
    reopenWorkflow(workflow)
    pushJob(workflow, 'reopened', node.number)
  elseif header.state == 'failed' and counts.dead + counts.cancelled == 0 then
    reopenWorkflow(workflow)
    pushJob(workflow, 'resume', 0)
  end
end

-- Takes in the report at `position`; see `reportStep`.
function JOBS.report(workflow, position, text)
  local _, lineEnd, number, event, length = string.find(text, '^(%d+) (%a+) (%d+)\n', tonumber(position))
  local detailEnd = lineEnd + length
  if detailEnd < #text then
    pushJob(workflow, 'report', detailEnd + 1, text)
  end
  spend(0.5, length)
  local node = nodeOf(workflow, number)
  if node and event == 'revived' then
    stepRevived(workflow, node)
  elseif node then
    stepEnded(workflow, node, event, string.sub(text, lineEnd + 1, detailEnd))
  end
end
