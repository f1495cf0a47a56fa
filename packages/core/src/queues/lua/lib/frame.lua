-- What every script stands on: the queue's key prefix, Redis's clock, the queue's `meta` hash, and `run`.
-- KEYS[1] is `<prefix>:{<queue>}:` and every key is named from it. ARGV[1] is the receipt, see `once`.

local FORMAT = 1
local PRIORITIES = { 'critical', 'high', 'normal', 'low', 'background' }

local call = redis.call
local base = KEYS[1]

local function readClock()
  local time = call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

local function readHash(key)
  local flat, hash = call('HGETALL', key), {}
  for i = 1, #flat, 2 do
    hash[flat[i]] = flat[i + 1]
  end
  return hash
end

local now = readClock()

-- Read once and written once by `run`, so that a counter costs no command of its own.
local meta = readHash(base .. 'meta')
local changedMeta = {}
local deferred = {}

-- `tostring` keeps 14 digits only.
local function int(number)
  return string.format('%.0f', number)
end

local function prefixName()
  return string.match(base, '^(.-):{')
end

local function queueName()
  return string.match(base, '{(.*)}')
end

local function metaNumber(field)
  return tonumber(meta[field]) or 0
end

local function setMeta(field, value)
  if meta[field] ~= value then
    meta[field] = value
    changedMeta[field] = true
  end
end

local function addMeta(field, amount)
  local sum = metaNumber(field) + amount
  setMeta(field, sum ~= 0 and sum or nil)
  return sum
end

-- Runs `action` after the script's main part, once for each name.
local function defer(name, action)
  if not deferred[name] then
    deferred[name] = true
    deferred[#deferred + 1] = action
  end
end

local function saveMeta()
  local pairsToSet, size = {}, 0
  for field in pairs(changedMeta) do
    if meta[field] == nil then
      call('HDEL', base .. 'meta', field)
    else
      pairsToSet[size + 1], pairsToSet[size + 2] = field, meta[field]
      size = size + 2
    end
  end
  if size > 0 then
    call('HSET', base .. 'meta', unpack(pairsToSet))
  end
end

-- Return this from a script before it has written anything: an error does not undo writes.
local function refuse(code, detail)
  return redis.error_reply('MILLRACE ' .. code .. ' ' .. (detail or ''))
end

local function run(main)
  if metaNumber('format') > FORMAT then
    return refuse('NEWER_FORMAT', meta.format)
  end
  local reply = main()
  for _, action in ipairs(deferred) do
    action()
  end
  saveMeta()
  return reply
end

-- For scripts that add to a queue. The caller answers the refusal by registering the queue and calling again.
local function runIfRegistered(main)
  if not meta.format then
    return refuse('UNREGISTERED')
  end
  return run(main)
end

-- Makes a call safe to send again. `main` returns a string (or a refusal), which is kept under the caller's lane.
-- A lane carries one call at a time, so it only has to remember its last. The second result is true for a repeat.
local function once(main)
  local lane, serial, ttl = string.match(ARGV[1], '^(%S+) (%d+) (%d+)$')
  local key = base .. 'receipt:' .. lane
  local receipt = call('GET', key)
  if receipt then
    local lastSerial, reply = string.match(receipt, '^(%d+) (.*)$')
    if lastSerial == serial then
      -- Written again, so that a WAIT after this call covers what the first one wrote.
      call('SET', key, receipt, 'PX', ttl)
      return reply, true
    elseif (tonumber(lastSerial) or 0) > tonumber(serial) then
      return refuse('OVERTAKEN'), true
    end
  end
  local reply = main()
  if type(reply) == 'string' then
    call('SET', key, serial .. ' ' .. reply, 'PX', ttl)
  end
  return reply, false
end

-- At maxmemory a script's first write decides whether it may go on. This one is always allowed and changes nothing.
local function proceedWhenFull()
  call('DEL', base)
end

-- The score of a sorted set's first member, or infinity.
local function firstScore(key)
  return tonumber(call('ZRANGE', key, 0, 0, 'WITHSCORES')[2]) or math.huge
end
