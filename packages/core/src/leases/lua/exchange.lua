-- The hot path. Settles the tasks a server has finished and leases it as many as it has free slots.
-- Replies { verdicts, now, flags, retry in, entries, records }. Verdicts are '' or JSON: [[token, id, verdict], ...].
--@include leases/routine-exchange
--@include leases/settle
--@include flow/take
local token, wanted, leaseLength = ARGV[2], tonumber(ARGV[3]), ARGV[4]
local caps = ARGV[5] -- '' or JSON, see `fillBatch`
local outcomesJson, results = ARGV[6], ARGV[7] -- '' or [[token, [outcome, ...]], ...], and the bytes they point into
local FIRST_COMPLETION = 8 -- then pairs of a token and the ids of tasks that completed and leave nothing behind

local MORE, OUTBOX = 1, 2

local function recordKeys(ids)
  local taskPrefix, keys = base .. 'task:', {}
  for i = 1, #ids do
    keys[i] = taskPrefix .. ids[i]
  end
  return keys
end

-- These tasks hold nothing but perhaps a key, so their records need not be read, and go in one DEL.
local function completePlain(leaseToken, idLines, verdicts)
  local ids = splitLines(idLines)
  if meta.cancelling or isWatched() then
    local outcomes = {}
    for i, id in ipairs(ids) do
      outcomes[i] = { id = id, kind = 'complete' }
    end
    return settle(leaseToken, outcomes, verdicts)
  end
  if readLease(leaseToken) == idLines then
    writeLease(leaseToken, '')
    countEnded(#ids)
  else
    local held, confirmed, keyed = withdraw(leaseToken, ids), {}, {}
    for _, id in ipairs(ids) do
      if held[id] then
        confirmed[#confirmed + 1] = id
        keyed[#keyed + 1] = held[id] ~= true and id or nil
      else
        verdicts[#verdicts + 1] = { leaseToken, id, 'refused' }
      end
    end
    if #keyed > 0 then
      releaseKeys(keyed, held)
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
      settle(lease[1], lease[2], verdicts)
    end
  end
  return #verdicts > 0 and cjson.encode(verdicts) or ''
end

local function lease()
  if wanted == 0 then
    return { ids = {}, text = '' }
  end
  local batch = takeWithLimits(wanted, caps ~= '' and cjson.decode(caps))
  batch.text = table.concat(batch.entries, '\n')
  if #batch.ids > 0 then
    grantLease(token, batch.text, now, now + leaseLength)
    addMeta('active', #batch.ids)
    if isWatched() then
      for _, id in ipairs(batch.ids) do
        emit('active', loadTask(id) or newTask(id, {}))
      end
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

local function exchange()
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
end

local function generalPath()
  --@deferred
  return run(exchange)
end

if caps == '' and outcomesJson == '' then
  local entries, records = routineExchange(token, wanted, leaseLength, FIRST_COMPLETION)
  if entries then
    return { '', now, #records == wanted and wanted > 0 and MORE or 0, 0, entries, records }
  end
end
return generalPath()
