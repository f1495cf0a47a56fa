-- Chooses the tasks of a lease when anything stands in the way: keys, limits, stale entries or large records.
--@include tasks/pending
--@include flow/keys
--@include flow/rates

local MAX_BATCH_BYTES = 2097152
local MAX_SKIPS = 256

local function addToBatch(batch, id, key)
  local count = #batch.ids + 1
  batch.ids[count] = id
  batch.entries[count] = key and id .. '\t' .. key or id
  if meta.heavy then
    batch.bytes = batch.bytes + (tonumber(redis.pcall('STRLEN', recordKey(id))) or 0)
    if batch.bytes >= MAX_BATCH_BYTES then
      batch.closed, batch.more = true, true
    end
  end
end

-- Work that yields no task is bounded too. The server asks again at once.
local function skip(batch, count)
  batch.skips = batch.skips + count
  if batch.skips >= MAX_SKIPS then
    batch.closed, batch.more = true, true
  end
end

local function takePlain(batch, priority, upTo)
  while #batch.ids < upTo and not batch.closed do
    local wanted = upTo - #batch.ids
    local ids, popped = popPending(priority, wanted)
    local taken = 0
    while taken < #ids and not batch.closed do
      taken = taken + 1
      addToBatch(batch, ids[taken])
    end
    for i = #ids, taken + 1, -1 do
      pushPendingFront(priority, ids[i])
    end
    if popped < wanted then
      return
    end
    skip(batch, popped - #ids)
  end
end

-- Whether the limits let a key's first task start. If so, its tokens are spent.
local function passesLimits(batch, key, state, options)
  local concurrency = options.ordered and 1 or options.concurrency or math.huge
  if state.running >= concurrency then
    state.full = true
    return false
  end
  local rules, cost = options.rateLimit, options.cost or 1
  local tokens = rules and readTokens(base .. 'rate:' .. key, rules)
  local wait = rules and waitForTokens(rules, tokens, cost) or 0
  if wait > 0 then
    holdKey(key, now + wait)
    return false
  end
  if options.exclusive then
    batch.closed = true
    if metaNumber('active') + #batch.ids > 0 then
      -- The queue runs dry, and then this key goes first.
      local priority = options.priority or 'normal'
      setMeta('exclusive', priority)
      setTurn(key, state, priority, '0')
      return false
    end
    setMeta('exclusive', 'running')
  end
  if rules then
    spendTokens(base .. 'rate:' .. key, rules, tokens, cost)
  end
  state.running = state.running + 1
  state.full = state.running >= concurrency or nil
  return true
end

-- Starts a key's first task if it may. The ids that leave their lines are added to `left`, by priority.
local function takeFirstOf(batch, key, state, left)
  local id, rule = state.next or firstInLine(key), state.uniform
  local options = rule and { ordered = rule == 'ordered', concurrency = tonumber(rule) } or id and loadOptions(id)
  if not id or (options and not passesLimits(batch, key, state, options)) then
    return false
  end
  appendTo(left, priorityInLine(key, state, id), id)
  call('ZREM', lineKey(key), id)
  state.next = nil
  if options then
    state.owner = options.ordered and id or nil
    addToBatch(batch, id, key)
  else
    erase(id)
    addMeta('missing', 1)
  end
  return options ~= nil
end

local function takeKeyed(batch, priority, upTo)
  local left = {}
  while #batch.ids < upTo and not batch.closed do
    saveTurns()
    local keys = call('ZRANGE', base .. 'turns:' .. priority, '0', tostring(upTo - #batch.ids - 1))
    if #keys == 0 then
      break
    end
    loadKeyStates(keys)
    for _, key in ipairs(keys) do
      if batch.closed then
        break
      end
      local state = keyState(key)
      -- It was found there, whatever a state that Redis has lost may say.
      state.turn = priority
      setTurn(key, state, nil)
      if not takeFirstOf(batch, key, state, left) then
        skip(batch, 1)
      end
      if not state.full then
        offerKey(key)
      end
    end
  end
  for level, ids in pairs(left) do
    callWithAll('ZREM', base .. 'keyed:' .. level, ids)
  end
end

-- Keyed and unkeyed tasks each get half of the room, and whatever the other side leaves. They alternate on an odd slot.
local function takeLevel(batch, priority, upTo, hasKeys)
  saveTurns()
  if not hasKeys or call('EXISTS', base .. 'turns:' .. priority) == 0 then
    return takePlain(batch, priority, upTo)
  end
  local room = upTo - #batch.ids
  local odd = room % 2 == 1 and not meta.keysWentLast
  if room % 2 == 1 then
    setMeta('keysWentLast', odd and '1' or nil)
  end
  takeKeyed(batch, priority, #batch.ids + math.floor(room / 2) + (odd and 1 or 0))
  takePlain(batch, priority, upTo)
  takeKeyed(batch, priority, upTo)
end

-- `caps[level]`, if given, is how many tasks of that level and below the server has room for.
local function fillBatch(batch, limit, caps)
  local hasKeys = call('EXISTS', base .. 'keys') == 1
  local waitingExclusive = meta.exclusive ~= 'running' and meta.exclusive
  setMeta('exclusive', nil)
  if waitingExclusive then
    takeKeyed(batch, waitingExclusive, 1)
  end
  for level, priority in ipairs(PRIORITIES) do
    limit = caps and math.min(limit, #batch.ids + caps[level]) or limit
    if #batch.ids >= limit or batch.closed then
      return
    end
    takeLevel(batch, priority, limit, hasKeys)
  end
end

-- Returns { ids, entries, more, retryIn }: `more` asks the server to come back now, `retryIn` after that long.
local function takeWithLimits(wanted, caps)
  local batch = { ids = {}, entries = {}, bytes = 0, skips = 0 }
  local active = metaNumber('active')
  if meta.paused or (meta.exclusive and active > 0) then
    return batch
  end
  if metaNumber('heldUntil') > now then
    batch.retryIn = metaNumber('heldUntil') - now
    return batch
  end
  setMeta('heldUntil', nil)

  local limit = math.min(wanted, (tonumber(meta.concurrency) or math.huge) - active)
  local rules = meta.rateLimit and cjson.decode(meta.rateLimit)
  local tokens = rules and readTokens(base .. 'rate', rules)
  local allowance = rules and math.floor(math.min(unpack(tokens))) or math.huge
  fillBatch(batch, math.min(limit, allowance), caps)

  local taken = #batch.ids
  if rules and taken > 0 then
    spendTokens(base .. 'rate', rules, tokens, taken)
  end
  if taken >= allowance and countPending() > 0 then
    batch.retryIn = math.max(1, waitForTokens(rules, tokens, taken + 1))
  end
  batch.more = batch.more or taken == wanted
  return batch
end
