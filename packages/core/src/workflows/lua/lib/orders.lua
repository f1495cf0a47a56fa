-- What a workflow asks of the queue that holds one of its steps. Each order names the run and the task.
--@include tasks/control
--@include tasks/admit
--@include workflows/budget

-- A step may have an id of the user's, which another task can come to have.
local function loadStep(runId, id)
  local task = loadTask(id)
  return task and task.options.flow and task.options.flow.run == runId and task or nil
end

local function heldRoute(route)
  local intent = isIntent(route) and cjson.decode(route) or {}
  intent.held = true
  return cjson.encode(intent)
end

local function createStep(runId, parcel, held)
  local id, route, body = readParcel(parcel, 1)
  route = held and heldRoute(route) or route
  if not admit(id, route, body, false) then
    return
  end
  local earlier = loadStep(runId, id)
  local state = earlier and stateOf(earlier)
  if not earlier then
    local message = "Another task in the queue has the id '" .. id .. "'."
    local failure = cjson.encode({ name = 'MillraceError', code = 'INVALID_WORKFLOW', message = message })
    reportStep(decodeOptions(string.match(body, '^[^\t]*')).flow, 'dead', failure)
  elseif isFinished(state) then
    -- It was cancelled when the workflow stopped, and kept for its retention.
    detach(earlier, state)
    erase(id)
    admit(id, route, body, false)
  end
end

local function releaseWaiting(task)
  if call('ZREM', base .. 'waiting', task.id) == 1 then
    task.readyAt = math.max(task.readyAt, now + (readDetail(task, 'delay') or 0))
    restamp(task)
    place(task)
  end
end

local ORDERS = {}

function ORDERS.start(runId, parcel)
  createStep(runId, parcel, false)
end

function ORDERS.hold(runId, parcel)
  createStep(runId, parcel, true)
end

function ORDERS.release(runId, body)
  local home, step, id = string.match(body, '^([^\t]+)\t(%d+)\t(.*)$')
  local task = loadStep(runId, id)
  if task then
    releaseWaiting(task)
  else
    -- The workflow ignores this if it has heard how the step ended.
    reportStep({ queue = home, run = runId, step = step }, 'cancelled', 'The task is no longer stored.')
  end
end

-- For a step that was never released. The workflow has counted it already, and may be creating it again.
function ORDERS.skip(runId, body)
  local id, reason = string.match(body, '^([^\t]+)\t(.*)$')
  local task = loadStep(runId, id)
  if task and call('ZSCORE', base .. 'waiting', id) then
    task.endsUnreported = true
    cancelTask(task, 'waiting', reason)
  end
end

function ORDERS.stop(runId, body)
  local id, reason = string.match(body, '^([^\t]+)\t(.*)$')
  local task = loadStep(runId, id)
  if task then
    cancelTask(task, stateOf(task), reason)
  end
end

local function order(queue, kind, runId, body)
  spend((kind == 'stop' or kind == 'skip') and 3 or 1, #body)
  if queue == queueName() then
    ORDERS[kind](runId, body)
  else
    post(queue, kind, runId, body)
  end
end
