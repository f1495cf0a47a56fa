-- `dependsOn`. The dependent waits with a detail `input:<queue>\t<id>` for each dependency, empty until it holds that
-- task's `<type>\n<result>`. A dependency names in its detail `dependents` the list of those who wait for it.
--
-- 'link' (in the dependent's queue) sends 'watch' to each dependency's queue, which answers with 'ended', at once or
-- through 'tell' when the dependency ends. They are always posted, so that a long line of dependents is no recursion.
--@include workflows/orders

local DEPENDENCY_MESSAGES = {}

local function inputField(queue, id)
  return 'input:' .. queue .. '\t' .. id
end

local function loadWaiting(id)
  return call('ZSCORE', base .. 'waiting', id) and loadTask(id)
end

-- When an operator retries the dependent, `mode` is 'lenient': a dependency that is gone no longer stands in its way.
function DEPENDENCY_MESSAGES.link(id, mode)
  local task = loadWaiting(id)
  local dependencies = task and readDetail(task, 'dependsOn')
  if not dependencies then
    return
  end
  local asked, count = {}, 0
  for _, dependency in ipairs(cjson.decode(dependencies)) do
    local field = inputField(dependency.queue, dependency.id)
    spend(1)
    call('HSETNX', detailsKey(id), field, '')
    if not asked[field] and call('HSTRLEN', detailsKey(id), field) == 0 then
      asked[field], count = true, count + 1
      post(dependency.queue, 'watch', dependency.id, mode .. '\t' .. queueName() .. '\t' .. id)
    end
  end
  annotate(task, 'blockers', count)
  if count == 0 then
    releaseWaiting(task)
  end
end

-- `dependent` is `<queue>\t<id>`, and `ending` is `<state>\t<id>\t<type>\n<detail>`.
local function answerDependent(dependent, ending)
  local queue, id = string.match(dependent, '^([^\t]+)\t(.*)$')
  spend(1, #ending)
  post(queue, 'ended', id, queueName() .. '\t' .. ending)
end

function DEPENDENCY_MESSAGES.watch(id, body)
  local mode, dependent = string.match(body, '^(%a+)\t(.*)$')
  local task = loadTask(id)
  local state = task and stateOf(task)
  spend(2)
  if not task then
    answerDependent(dependent, (mode == 'lenient' and 'completed' or 'missing') .. '\t' .. id .. '\t\n')
  elseif isFinished(state) then
    local detail = endDetail(task, state, readDetail(task, 'result'))
    answerDependent(dependent, state .. '\t' .. id .. '\t' .. (task.options.type or '') .. '\n' .. detail)
  else
    -- The list outlives the task, whose id may be used again meanwhile.
    local list = readDetail(task, 'dependents') or int(now) .. ':' .. id
    annotate(task, 'dependents', list)
    call('RPUSH', base .. 'dependents:' .. list, dependent)
  end
end

function DEPENDENCY_MESSAGES.tell(list, ending)
  while hasBudget() do
    local dependent = call('LPOP', base .. 'dependents:' .. list)
    if not dependent then
      return
    end
    answerDependent(dependent, ending)
  end
  post(queueName(), 'tell', list, ending)
end

local function failDependent(task, state, name)
  if state == 'cancelled' then
    return cancelTask(task, 'waiting', 'It depends on ' .. name .. ', which was cancelled.')
  end
  local code, fate = 'TASK_FAILED', 'is dead. Retry that task, then this one.'
  if state == 'missing' then
    code, fate = 'NOT_FOUND', "is no longer stored. Give it a longer 'retention'."
  end
  local failure = { name = 'MillraceError', code = code, message = 'It depends on ' .. name .. ', which ' .. fate }
  detach(task, 'waiting')
  annotate(task, 'error', cjson.encode(failure))
  finish(task, 'dead')
end

function DEPENDENCY_MESSAGES.ended(id, body)
  local queue, state, dependencyId, input = string.match(body, '^([^\t]+)\t(%a+)\t([^\t]+)\t(.*)$')
  local task, field = loadWaiting(id), inputField(queue, dependencyId)
  spend(2, #body)
  if not task or readDetail(task, field) ~= '' then
    return
  elseif state ~= 'completed' then
    return failDependent(task, state, "task '" .. dependencyId .. "' in '" .. queue .. "'")
  end
  annotate(task, field, input)
  if call('HINCRBY', detailsKey(id), 'blockers', -1) == 0 then
    releaseWaiting(task)
  end
end
