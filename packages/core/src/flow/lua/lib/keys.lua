-- Pending tasks with a key. Each key has a line (`line:<key>`), and the keys that may have work ready take turns
-- (`turns:<priority>`). A key that is held back is not in the turns, so it costs nothing to skip.
--
-- A key's state is JSON in the `keys` hash:
--   running    how many of its tasks are active
--   full       its first task waits for one of those to end
--   owner      the ordered task that has started and not yet ended; nothing passes it, also while it waits to retry
--   paused, heldUntil
--   turn       the priority at which it stands in the turns
--   next       the id of its first task, while it stands there
--   uniform    all its tasks have had this one simple rule (see `ruleOf`), so their records need not be read
--   recheck    it is in `held`, from where the janitor offers it again
--@include queues/batches
--@include queues/signals
--@include tasks/record

-- A place in a line is band * BAND + serial * 8 + priority level, within the 14 digits that Lua prints.
local BAND = 1e13
local keyStates = {}
-- For each key whose turn has changed since `saveTurns`: where Redis has it, or false, and its new place.
local storedTurns = {}
local newPlaces = {}

local function lineKey(key)
  return base .. 'line:' .. key
end

-- Whoever reads the turns calls this first.
local function saveTurns()
  local leaving, joining = {}, {}
  for key, stored in pairs(storedTurns) do
    local turn = keyStates[key].turn
    if stored and stored ~= turn then
      appendTo(leaving, stored, key)
    end
    if turn then
      appendTo(joining, turn, newPlaces[key], key)
    end
  end
  for priority, keys in pairs(leaving) do
    callWithAll('ZREM', base .. 'turns:' .. priority, keys)
  end
  for priority, members in pairs(joining) do
    callWithAll('ZADD', base .. 'turns:' .. priority, members)
  end
  storedTurns = {}
end

local function saveKeyStates()
  local changes = {}
  for key, state in pairs(keyStates) do
    if state.idle then
      appendTo(changes, 'HDEL', key)
    else
      appendTo(changes, 'HSET', key, cjson.encode(state))
    end
  end
  for command, values in pairs(changes) do
    callWithAll(command, base .. 'keys', values)
  end
  saveTurns()
end

-- One command for the states of up to a batch of keys.
local function loadKeyStates(keys)
  for i, text in ipairs(call('HMGET', base .. 'keys', unpack(keys))) do
    keyStates[keys[i]] = keyStates[keys[i]] or (text and cjson.decode(text)) or { running = 0, idle = true }
  end
  defer('keys', saveKeyStates)
end

-- The state is saved at the end of the script. Whoever changes it calls `offerKey` afterwards.
local function keyState(key)
  if not keyStates[key] then
    loadKeyStates({ key })
  end
  return keyStates[key]
end

-- The id of a key's next task.
local function firstInLine(key)
  return call('ZRANGE', lineKey(key), '0', '0')[1]
end

-- 'ordered', the concurrency or 'free', for a task of normal priority that has no other limit. Else nil.
local function ruleOf(options)
  if options.priority and options.priority ~= 'normal' or options.rateLimit or options.exclusive then
    return nil
  end
  return options.ordered and 'ordered' or options.concurrency or 'free'
end

-- Redis takes longer to print a score than to run the command, so it is asked only if it has to be.
local function priorityInLine(key, state, id)
  return state.uniform and 'normal' or PRIORITIES[call('ZSCORE', lineKey(key), id) % 8]
end

local function recheckKeyAt(key, time)
  keyState(key).recheck = true
  call('ZADD', base .. 'held', 'LT', time, key)
  remindAt(time)
end

-- Puts a key at the back of the turns of `priority`, or at `place`; without a priority, takes it out.
local function setTurn(key, state, priority, place)
  if state.turn == priority then
    return
  end
  if storedTurns[key] == nil then
    storedTurns[key] = state.turn or false
  end
  if priority then
    newPlaces[key] = place or tostring(addMeta('serial', 1))
    wake()
  end
  state.turn = priority
end

local function isBlocked(key, state, firstId)
  if state.heldUntil and state.heldUntil > now then
    recheckKeyAt(key, state.heldUntil)
    return true
  end
  state.heldUntil = nil
  if state.owner and state.owner ~= firstId and state.running == 0 then
    -- An owner whose record is gone or damaged will never come back to the line.
    local owner = loadTask(state.owner)
    if not owner or owner.options.key ~= key then
      state.owner = nil
    end
  end
  return state.paused or state.full or (state.owner and state.owner ~= firstId)
end

-- Puts a key where its state says it belongs: in the turns, out of them, or, when idle, out of Redis.
local function offerKey(key)
  local state = keyState(key)
  local firstId = firstInLine(key)
  state.next = not isBlocked(key, state, firstId) and firstId or nil
  setTurn(key, state, state.next and priorityInLine(key, state, firstId))
  state.idle = not (firstId or state.running > 0 or state.owner or state.paused or state.heldUntil) or nil
  if state.idle and state.recheck then
    call('ZREM', base .. 'held', key)
    state.recheck = nil
  end
end

local function isKeyBusy(key)
  local state = keyState(key)
  return state.running > 0 or state.owner ~= nil or firstInLine(key) ~= nil
end

local function pushKeyed(task, toFront)
  local key, priority = task.options.key, priorityOf(task)
  local level = levelOf(priority)
  -- Ordered tasks share one band, so priority cannot reorder them.
  local band = task.options.ordered and levelOf('normal') or level
  local place = band * BAND + (toFront and 0 or addMeta('serial', 1) * 8) + level
  local state, rule = keyState(key), ruleOf(task.options)
  state.uniform = (state.idle or state.uniform == rule) and rule or nil
  call('ZADD', lineKey(key), state.owner == task.id and level or place, task.id)
  call('ZADD', base .. 'keyed:' .. priority, task.readyAt, task.id)
  offerKey(key)
end

local function removeKeyed(task)
  call('ZREM', lineKey(task.options.key), task.id)
  call('ZREM', base .. 'keyed:' .. priorityOf(task), task.id)
  keyState(task.options.key).full = nil
  offerKey(task.options.key)
  if task.options.exclusive and meta.exclusive ~= 'running' then
    setMeta('exclusive', nil)
    wake()
  end
end

-- A task of this key has stopped running.
local function vacateKey(key)
  local state = keyState(key)
  state.running = math.max(0, state.running - 1)
  state.full = nil
end

-- A task of this key has ended for good, so the next may go.
local function disownKey(key, id)
  local state = keyState(key)
  if state.owner == id then
    state.owner = nil
    return true
  end
  return false
end

-- These tasks have ended for good. `keyOf` maps each id to its key.
local function releaseKeys(ids, keyOf)
  local keys = {}
  for i, id in ipairs(ids) do
    keys[i] = keyOf[id]
  end
  loadKeyStates(keys)
  for i, key in ipairs(keys) do
    vacateKey(key)
    disownKey(key, ids[i])
    offerKey(key)
  end
end

local function holdKey(key, time)
  local state = keyState(key)
  state.heldUntil = math.max(state.heldUntil or 0, time)
end
