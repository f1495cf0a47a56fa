-- A workflow as it is stored: a header, and a hash of nodes. Nodes below `total` are steps. The rest are gates, which
-- run nothing: they join or fan out, so that no node has more than 250 neighbours.
--
-- A node is `<state> <inputs awaited> <inputs failed> <1 if it is a join> <next>,<next>\t<queue>\t<id>\t<JSON>`, and:
--   waiting    for its inputs
--   started    free to run
--   completed, dead, cancelled    as its task reported; a gate ends completed, or cancelled if an input did not
--   stopping   the workflow has cancelled it, and has not heard yet whether that came in time
--   skipped    cancelled by the workflow, which creates it again if it resumes
-- The header counts the steps in each of these states.
--@include workflows/names

local STEP_STATES = { 'waiting', 'started', 'completed', 'dead', 'cancelled', 'stopping', 'skipped' }

-- Nil unless the workflow has been committed.
local function loadWorkflow(runId)
  local header = readHash(workflowKey(runId))
  if not header.state then
    return nil
  end
  local workflow = { run = runId, header = header, counts = {}, nodes = {}, changed = {}, ends = {}, spent = {} }
  workflow.total = tonumber(header.total)
  for _, state in ipairs(STEP_STATES) do
    workflow.counts[state] = tonumber(header[state]) or 0
  end
  return workflow
end

local function setHeader(workflow, field, value)
  workflow.header[field] = value
  if value then
    call('HSET', workflowKey(workflow.run), field, value)
  else
    call('HDEL', workflowKey(workflow.run), field)
  end
end

-- `number` is text. Nil only if Redis has evicted the nodes.
local function nodeOf(workflow, number)
  local node = workflow.nodes[number]
  local text = not node and call('HGET', nodesKey(workflow.run), number)
  if text then
    local state, awaited, failed, plan = string.match(text, '^(%a+) (%d+) (%d+) (.*)$')
    local joins, successors, queue, id = string.match(plan, '^(%d) ([^\t]*)\t([^\t]*)\t([^\t]*)')
    node = { number = number, state = state, awaited = tonumber(awaited), failed = tonumber(failed), plan = plan }
    node.joins, node.successors, node.queue, node.id = joins == '1', successors, queue, id
    node.isGate = id == ''
    workflow.nodes[number] = node
  end
  return node
end

local function touchNode(workflow, node)
  if not node.touched then
    node.touched = true
    workflow.changed[#workflow.changed + 1] = node
  end
end

local function setNodeState(workflow, node, state)
  if not node.isGate then
    local counts = workflow.counts
    counts[node.state] = counts[node.state] - 1
    counts[state] = counts[state] + 1
  end
  node.state = state
  touchNode(workflow, node)
end

local function saveWorkflow(workflow)
  local fields, counts = workflow.ends, {}
  for _, node in ipairs(workflow.changed) do
    fields[#fields + 1] = node.number
    fields[#fields + 1] = node.state .. ' ' .. node.awaited .. ' ' .. node.failed .. ' ' .. node.plan
  end
  if #fields == 0 then
    return
  end
  call('HSET', nodesKey(workflow.run), unpack(fields))
  if #workflow.spent > 0 then
    call('HDEL', nodesKey(workflow.run), unpack(workflow.spent))
  end
  for i, state in ipairs(STEP_STATES) do
    counts[i * 2 - 1], counts[i * 2] = state, workflow.counts[state]
  end
  call('HSET', workflowKey(workflow.run), unpack(counts))
end

-- Takes a workflow out of the lists, and frees its id.
local function unlistWorkflow(runId)
  local state, id = unpack(call('HMGET', workflowKey(runId), 'state', 'id'))
  if state then
    call('ZREM', workflowsKey(state), runId)
  end
  if id and call('HGET', workflowsKey('ids'), id) == runId then
    call('HDEL', workflowsKey('ids'), id)
  end
end

local function purgeWorkflow(runId)
  unlistWorkflow(runId)
  call('ZREM', workflowsKey('expiries'), runId)
  call('UNLINK', workflowKey(runId), nodesKey(runId), agendaKey(runId))
end

-- The workflow that has this id, whether chosen or generated, or nil.
local function findWorkflow(id)
  local runId = call('HGET', workflowsKey('ids'), id) or (string.find(id, '^%w+$') and id)
  local workflow = runId and loadWorkflow(runId)
  return workflow and not workflow.header.deleted and workflow or nil
end
