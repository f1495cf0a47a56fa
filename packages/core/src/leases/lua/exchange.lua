-- The hot path. Settles the tasks a server has finished and leases it as many as it has free slots.
-- Replies { verdicts, now, flags, retry in, entries, records }. Verdicts are '' or JSON: [[token, id, verdict], ...].
--@include tasks/pending
--@include leases/leases
--@include queues/tally
local token, wanted, leaseLength = ARGV[2], tonumber(ARGV[3]), ARGV[4]
local caps = ARGV[5] -- '' or JSON, see `fillBatch`
local outcomesJson, results = ARGV[6], ARGV[7] -- '' or [[token, [outcome, ...]], ...], and the bytes they point into
local FIRST_COMPLETION = 8 -- then pairs of a token and the ids of plain tasks that simply completed

local MORE, OUTBOX = 1, 2

-- Redis builds every function of a script on each call. Wrapped like this, plain tasks do not pay for the rest.
local function buildGeneralPath()
--@include leases/settle
--@include flow/take
  local function announce(ids)
    for _, id in ipairs(ids) do
      emit('active', loadTask(id) or newTask(id, {}))
    end
  end
  return { settle = settle, take = takeWithLimits, announce = announce }
end

local built = {}
local function general()
  built.path = built.path or buildGeneralPath()
  return built.path
end

local function recordKeys(ids)
  local taskPrefix, keys = base .. 'task:', {}
  for i = 1, #ids do
    keys[i] = taskPrefix .. ids[i]
  end
  return keys
end

-- A plain task holds nothing and leaves nothing, so completing any number of them is one DEL.
local function completePlain(leaseToken, idLines, verdicts)
  local ids = splitLines(idLines)
  if meta.cancelling or isWatched() then
    local outcomes = {}
    for i, id in ipairs(ids) do
      outcomes[i] = { id = id, kind = 'complete' }
    end
    return general().settle(leaseToken, outcomes, verdicts)
  end
  if readLease(leaseToken) == idLines then
    writeLease(leaseToken, '')
    countEnded(#ids)
  else
    local held, confirmed = withdraw(leaseToken, ids), {}
    for _, id in ipairs(ids) do
      table.insert(held[id] and confirmed or verdicts, held[id] and id or { leaseToken, id, 'refused' })
    end
    ids = confirmed
  end
  if #ids > 0 then
    call('DEL', unpack(recordKeys(ids)))
    tally('completed', #ids)
  end
end

local function settleAll()
  local verdicts = {}
  for i = FIRST_COMPLETION, #ARGV, 2 do
    completePlain(ARGV[i], ARGV[i + 1], verdicts)
  end
  if outcomesJson ~= '' then
    for _, lease in ipairs(cjson.decode(outcomesJson)) do
      for _, outcome in ipairs(lease[2]) do
        outcome.result = outcome.from and string.sub(results, outcome.from, outcome.to)
      end
      general().settle(lease[1], lease[2], verdicts)
    end
  end
  return #verdicts > 0 and cjson.encode(verdicts) or ''
end

local function hasLimits()
  for _, priority in ipairs(PRIORITIES) do
    if meta['stale:' .. priority] then
      return true
    end
  end
  local limited = meta.paused or meta.heldUntil or meta.concurrency or meta.rateLimit or meta.exclusive or meta.heavy
  return limited or caps ~= '' or built.path or call('EXISTS', base .. 'keys') == 1
end

local function takeFreely()
  local lists, ids = {}, {}
  for level, priority in ipairs(PRIORITIES) do
    lists[level] = pendingKey(priority)
  end
  repeat
    local popped = call('LMPOP', '5', lists[1], lists[2], lists[3], lists[4], lists[5], 'LEFT', 'COUNT', wanted - #ids)
    if popped then
      addMeta('head:' .. string.sub(popped[1], #pendingKey('') + 1), #popped[2])
      if #ids == 0 then
        ids = popped[2]
      else
        for _, id in ipairs(popped[2]) do
          ids[#ids + 1] = id
        end
      end
    end
  until not popped or #ids == wanted
  return { ids = ids, entries = ids, more = #ids == wanted }
end

local function lease()
  if wanted == 0 then
    return { ids = {}, text = '' }
  end
  local batch = hasLimits() and general().take(wanted, caps ~= '' and cjson.decode(caps)) or takeFreely()
  batch.text = table.concat(batch.entries, '\n')
  if #batch.ids > 0 then
    grantLease(token, batch.text, now, now + leaseLength)
    addMeta('active', #batch.ids)
    if isWatched() then
      general().announce(batch.ids)
    end
  end
  return batch
end

-- The first reply was lost: the server gets the same tasks again.
local function leaseAgain()
  local batch = { ids = {}, text = readLease(token) or '', more = true }
  for i, entry in ipairs(splitLines(batch.text)) do
    batch.ids[i] = splitEntry(entry)
  end
  if #batch.ids > 0 then
    call('ZADD', base .. 'expiries', now + leaseLength, token)
  end
  return batch
end

return run(function()
  proceedWhenFull()
  local batch
  local verdicts, repeated = once(function()
    local settled = settleAll()
    batch = lease()
    return settled
  end)
  if type(verdicts) ~= 'string' then
    return verdicts
  end
  batch = batch or leaseAgain()

  -- This server delivers the outbox itself. The others need waking only for work that it could not take.
  signals.quiet = true
  if signals.work and (batch.more or wanted == 0 or caps ~= '') then
    tellServers('work')
  end
  local flags = (batch.more and MORE or 0) + ((signals.outbox or repeated) and OUTBOX or 0)
  local records = #batch.ids > 0 and call('MGET', unpack(recordKeys(batch.ids))) or {}
  return { verdicts, now, flags, batch.retryIn or 0, batch.text, records }
end)
