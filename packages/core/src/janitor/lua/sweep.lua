-- One bounded pass of a queue's upkeep: due tasks, held keys, expired leases, and finished tasks past their time.
-- Replies with JSON: what it did, what is waiting for a server, and in how many milliseconds to come back.
--@include leases/recover
--@include workflows/expiry
local policy = cjson.decode(ARGV[2]) -- { recover, deadAge, deadCount }; without the last two, dead tasks are left

local BATCH = 200
local CLAIM_ABANDONED_AFTER = 7200000

local function dueIn(name, upTo)
  return call('ZRANGE', base .. name, '-inf', upTo, 'BYSCORE', 'LIMIT', 0, BATCH)
end

local function takeAll(name, members)
  if #members > 0 then
    call('ZREM', base .. name, unpack(members))
  end
  return members
end

local function promote(state)
  for _, id in ipairs(takeAll(state, dueIn(state, now))) do
    local task = loadTask(id)
    if not task then
      erase(id)
      addMeta('missing', 1)
    elseif state == 'retry' then
      makePending(task)
    else
      makeReady(task)
    end
  end
end

local function offerHeldKeys()
  for _, key in ipairs(takeAll('held', dueIn('held', now))) do
    keyState(key).recheck = nil
    offerKey(key)
  end
end

local function eraseAll(ids)
  for _, id in ipairs(ids) do
    erase(id)
  end
  return #ids
end

-- While an archiver has claimed a state (`meta.archive:<state>`), only the archiver removes its tasks.
local function trimRetained(state)
  if meta['archive:' .. state] then
    return math.huge
  end
  eraseAll(takeAll(state, dueIn(state, now)))
  local expiry = firstScore(base .. state)
  return expiry <= now and now or trimTime(expiry)
end

local function trimDead()
  if not policy.deadAge or meta['archive:dead'] then
    return 0, math.huge
  end
  local ids = dueIn('dead', now - policy.deadAge)
  local excess = math.min(BATCH, call('ZCARD', base .. 'dead') - policy.deadCount)
  if excess > #ids then
    ids = call('ZRANGE', base .. 'dead', 0, excess - 1)
  end
  addMeta('trimmed', eraseAll(takeAll('dead', ids)))
  return #ids, #ids == BATCH and now or firstScore(base .. 'dead') + policy.deadAge
end

-- An archiver's claim never lapses, since that would lose tasks. It holds the time an archiver was last seen.
local function abandonedClaim()
  for _, state in ipairs({ 'completed', 'cancelled', 'dead' }) do
    if (tonumber(meta['archive:' .. state]) or now) < now - CLAIM_ABANDONED_AFTER then
      return state
    end
  end
  return nil
end

local function sweep()
  proceedWhenFull()
  local report = { recovered = 0 }
  if policy.recover then
    report.recovered, report.died = recoverExpired(BATCH)
  end
  promote('scheduled')
  promote('retry')
  offerHeldKeys()
  local deadDue
  report.trimmed, deadDue = trimDead()

  local due = math.min(trimRetained('completed'), trimRetained('cancelled'), sweepWorkflows())
  due = math.min(due, firstScore(base .. 'scheduled'), firstScore(base .. 'retry'), firstScore(base .. 'held'))
  -- Left empty when this pass has set a time itself, so that the other janitors are told of it.
  setMeta('due', signals.due == math.huge and due < math.huge and due or nil)
  due = math.min(due, deadDue, policy.recover and firstScore(base .. 'expiries') or math.huge)

  report.dueIn = due < math.huge and math.max(0, due - now) or nil
  report.pending = not meta.paused and countPending() > 0
  report.outbox = call('EXISTS', base .. 'outbox', base .. 'parked') > 0
  report.unarchived = abandonedClaim()
  report.aggregating = call('EXISTS', base .. 'aggregating') == 1
  return cjson.encode(report)
end

return run(sweep)
