-- What happens to a task once it has left its lease.
--@include tasks/finish
--@include queues/tally

local function popCancelReason(id)
  local reason = meta.cancelling and call('HGET', base .. 'cancelling', id)
  if reason then
    call('HDEL', base .. 'cancelling', id)
    addMeta('cancelling', -1)
  end
  return reason
end

local function runAgainIn(task, delay, state)
  task.readyAt = now + delay
  restamp(task)
  if delay <= 0 then
    return makePending(task)
  end
  postpone(task, state)
  if task.options.ordered then
    -- In case the record is lost meanwhile, which would block the key for good.
    recheckKeyAt(task.options.key, task.readyAt)
  end
end

local function fail(task, outcome, attempt)
  attempt.outcome = 'failed'
  recordAttempt(task, attempt, outcome.error)
  task.failures = task.failures + 1
  tally('failed', 1)
end

local function applyOutcome(task, outcome, attempt)
  local kind = outcome.kind
  if kind == 'complete' then
    if task.options.retention then
      attempt.outcome = 'completed'
      recordAttempt(task, attempt)
    end
    tally('completed', 1)
    finish(task, 'completed', outcome.result)
  elseif kind == 'retry' then
    fail(task, outcome, attempt)
    runAgainIn(task, outcome.delay, 'retry')
  elseif kind == 'dead' then
    fail(task, outcome, attempt)
    restamp(task)
    finish(task, 'dead')
  elseif kind == 'snooze' then
    runAgainIn(task, outcome.delay, 'scheduled')
  elseif kind == 'suspend' then
    suspendForChildren(task)
  else
    if kind == 'holdKey' and task.options.key then
      holdKey(task.options.key, now + outcome.delay)
    elseif kind ~= 'release' then
      setMeta('heldUntil', math.max(metaNumber('heldUntil'), now + outcome.delay))
    end
    makePending(task, true)
  end
end

-- Frees the key's slot, then lets `decide` move the task on, unless it was cancelled or has no record.
-- `key` is from the lease, not the record, which may be gone. Returns a verdict, or what `decide` returns.
local function conclude(id, key, attempt, decide)
  local task, reason = loadTask(id), popCancelReason(id)
  local verdict
  if key then
    vacateKey(key)
    if not task or task.options.ordered == nil or reason then
      disownKey(key, id)
    end
  end
  if not task then
    erase(id)
    addMeta('missing', 1)
    verdict = 'missing'
  elseif reason then
    attempt.outcome = 'cancelled'
    recordAttempt(task, attempt)
    finishCancelled(task, reason)
    verdict = 'cancelled'
  else
    verdict = decide(task)
  end
  if key then
    offerKey(key)
  end
  return verdict
end

-- Applies the outcomes of one lease. Adds { token, id, verdict } to `verdicts` for each that did not end as asked.
local function settle(token, outcomes, verdicts)
  local ids = {}
  for i, outcome in ipairs(outcomes) do
    ids[i] = outcome.id
  end
  local held, leasedAt = withdraw(token, ids)
  local attempt = { token = token, leasedAt = leasedAt }
  for _, outcome in ipairs(outcomes) do
    local id, verdict = outcome.id, 'refused'
    if held[id] then
      verdict = conclude(id, held[id] ~= true and held[id], attempt, function(task)
        applyOutcome(task, outcome, attempt)
      end)
      held[id] = nil
    end
    if verdict then
      verdicts[#verdicts + 1] = { token, id, verdict }
    end
  end
end
