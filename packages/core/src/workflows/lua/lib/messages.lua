-- The outbox messages and the upkeep of workflows, dependencies and children.
--@include tasks/control
--@include tasks/admit

-- Applies one outbox message of any kind but 'add'. It is called once for each, in order.
local function receiveLink(kind, subject, body)
  return kind, subject, body
end

-- One bounded step of upkeep. Returns when it next has something to do.
local function sweepWorkflows()
  return math.huge
end
