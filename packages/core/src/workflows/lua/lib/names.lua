-- The keys of a workflow, all in its home queue. A "run" is the generated id that names them.
--@include queues/frame

local function workflowKey(runId)
  return base .. 'workflow:' .. runId
end

local function nodesKey(runId)
  return workflowKey(runId) .. ':nodes'
end

local function agendaKey(runId)
  return workflowKey(runId) .. ':agenda'
end

-- `name` is a state, 'ids' or 'expiries'.
local function workflowsKey(name)
  return base .. 'workflows:' .. name
end

-- How waiters name a workflow. No task's id has a control character.
local function waitersName(runId)
  return '\1' .. runId
end
