-- What the task life cycle tells workflows, dependencies and children. It only records messages: acting on one may end
-- other tasks, without bound.
--@include tasks/place
--@include outbox/post
--@include workflows/names

local reports = {}

local function postReports()
  for _, batch in ipairs(reports) do
    post(batch.queue, 'report', batch.run, table.concat(batch))
  end
end

-- All that one script has to tell a workflow goes in one message, as `<step> <event> <length>\n<detail>` each.
local function reportStep(link, event, detail)
  local batch = reports[link.run]
  if not batch then
    batch = { queue = link.queue, run = link.run }
    reports[link.run], reports[#reports + 1] = batch, batch
    -- Those who read this flag may do so before the message is posted.
    signals.outbox = true
    defer('reports', postReports)
    defer('signals', sendSignals)
  end
  batch[#batch + 1] = link.step .. ' ' .. event .. ' ' .. #detail .. '\n' .. detail
end

local function hold(task)
  call('ZADD', base .. 'waiting', now, task.id)
  emit('waiting', task)
  return true
end

-- A new task's record has been written. Returns true if it was put in `waiting` and must not be placed.
local function holdForLinks(task, intent)
  if intent.dependsOn then
    annotate(task, 'dependsOn', cjson.encode(intent.dependsOn))
    post(queueName(), 'link', task.id, 'strict')
  elseif not intent.held then
    return false
  elseif intent.delay then
    annotate(task, 'delay', int(intent.delay))
  end
  return hold(task)
end

-- The result, the error as JSON, or the reason for cancelling.
local function endDetail(task, state, result)
  if state == 'completed' then
    return result or ''
  elseif state == 'deleted' then
    return 'The task was deleted.'
  end
  return readDetail(task, state == 'dead' and 'error' or 'reason') or ''
end

-- A task has ended as 'completed', 'dead', 'cancelled' or 'deleted'. Its record and details still exist.
local function announceEnd(task, state, result)
  local ending = state == 'deleted' and 'cancelled' or state
  if task.options.flow and not task.endsUnreported then
    reportStep(task.options.flow, ending, endDetail(task, state, result))
  end
  if not task.hasDetails then
    return
  end
  local dependents, spawned, memos = unpack(call('HMGET', detailsKey(task.id), 'dependents', 'spawned', 'memos'))
  if dependents then
    local heading = ending .. '\t' .. task.id .. '\t' .. (task.options.type or '')
    post(queueName(), 'tell', dependents, heading .. '\n' .. endDetail(task, state, result))
    call('HDEL', detailsKey(task.id), 'dependents')
  end
  if spawned and ending ~= 'dead' then
    post(queueName(), 'disown', ending .. ' ' .. int(task.options.retention or 0), spawned)
  end
  if memos then
    annotate(task, 'endedAs', ending)
  end
end

-- A finished task is about to run again. Returns true if it was put in `waiting` and must not be placed.
local function announceRevival(task)
  if task.options.flow then
    reportStep(task.options.flow, 'revived', '')
  end
  -- A dead task goes on where it stopped. A cancelled one has lost its children, and a completed one starts anew.
  local endedAs = readDetail(task, 'endedAs')
  if endedAs and endedAs ~= 'dead' then
    for _, field in ipairs(call('HKEYS', detailsKey(task.id))) do
      if string.find(field, '^spawn') or (endedAs == 'completed' and string.find(field, '^step:')) then
        call('HDEL', detailsKey(task.id), field)
        call('HINCRBY', detailsKey(task.id), 'memos', field == 'spawned' and 0 or -1)
      end
    end
  end
  if readDetail(task, 'dependsOn') then
    post(queueName(), 'link', task.id, 'lenient')
    return hold(task)
  end
  return false
end

-- A handler asked to wait for its children, who may have ended since. The task is in no state yet.
local function suspendForChildren(task)
  local runId = readDetail(task, 'awaiting')
  if runId and call('HGET', workflowKey(runId), 'state') == 'running' then
    hold(task)
  else
    makePending(task)
  end
end
