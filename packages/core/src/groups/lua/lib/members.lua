-- The members of groups: tasks in the `aggregating` state.
-- A group is a sorted set of ids, scored by when they joined, in microseconds that never repeat. Only the servers know
-- when a group is due, so each type keeps its groups in three orders, and a pass reads just the front of each.
-- A group that is being aggregated, or waits for a retry, is `held` until a time instead, and is in none of the three.
--@include queues/signals
--@include tasks/record

-- A type has no spaces, so this is unambiguous, and a type's groups sort together.
local function groupName(taskType, group)
  return taskType .. ' ' .. group
end

local function membersKey(taskType, group)
  return base .. 'group:' .. groupName(taskType, group)
end

-- `order` is 'first', 'last', 'size' or 'held'.
local function orderKey(order, taskType)
  return base .. 'groups-' .. order .. ':' .. taskType
end

local function countGroups(taskType)
  return call('ZLEXCOUNT', base .. 'groups', '[' .. taskType .. ' ', '(' .. taskType .. '!')
end

-- What the last server to look aggregates the type by: { gracePeriod, maxDelay, maxSize }. Nil until one has.
local function policyOf(taskType)
  local text = call('HGET', base .. 'group-types', taskType)
  return text and text ~= '' and cjson.decode(text) or nil
end

-- The score of the member at `rank`, and so in thousandths the time it joined.
local function placeAt(key, rank)
  return tonumber(call('ZRANGE', key, rank, rank, 'WITHSCORES')[2]) or 0
end

local function joinedAt(key, rank)
  return math.floor(placeAt(key, rank) / 1000)
end

local function wakeAggregators(taskType)
  defer('group ' .. taskType, function()
    tellServers('group ' .. taskType)
  end)
end

local function unorderGroup(taskType, group)
  for _, order in ipairs({ 'first', 'last', 'size' }) do
    call('ZREM', orderKey(order, taskType), group)
  end
end

local function forgetGroup(taskType, group)
  unorderGroup(taskType, group)
  call('ZREM', orderKey('held', taskType), group)
  call('HDEL', base .. 'group-failures', groupName(taskType, group))
  call('ZREM', base .. 'groups', groupName(taskType, group))
  if countGroups(taskType) == 0 then
    call('HDEL', base .. 'group-types', taskType)
  end
end

local function orderGroup(taskType, group)
  local key = membersKey(taskType, group)
  local size = call('ZCARD', key)
  if size == 0 then
    return forgetGroup(taskType, group)
  elseif call('ZSCORE', orderKey('held', taskType), group) then
    return
  end
  -- Aggregators sleep until the earliest deadline, and a later member only ever makes a later one.
  local policy = policyOf(taskType)
  if call('EXISTS', orderKey('first', taskType)) == 0 or (policy and size >= policy.maxSize) then
    wakeAggregators(taskType)
  end
  call('ZADD', orderKey('first', taskType), joinedAt(key, 0), group)
  call('ZADD', orderKey('last', taskType), joinedAt(key, -1), group)
  call('ZADD', orderKey('size', taskType), size, group)
end

-- Once for each group, however many of its members the script moves.
local function orderGroupLater(taskType, group)
  defer('order ' .. groupName(taskType, group), function()
    orderGroup(taskType, group)
  end)
end

local function joinGroup(task)
  local taskType, group = task.options.type, task.options.group
  local key = membersKey(taskType, group)
  local last = placeAt(key, -1)
  call('ZADD', base .. 'aggregating', now, task.id)
  call('ZADD', key, int(math.max(now * 1000, last + 1)), task.id)
  if last == 0 then
    call('ZADD', base .. 'groups', 0, groupName(taskType, group))
    call('HSETNX', base .. 'group-types', taskType, '')
  end
  orderGroupLater(taskType, group)
end

-- A record that cannot be read names no group. Its entry stays, and the aggregator steps over it.
local function leaveGroup(task)
  local taskType, group = task.options.type, task.options.group
  call('ZREM', base .. 'aggregating', task.id)
  if group then
    call('ZREM', membersKey(taskType, group), task.id)
    orderGroupLater(taskType, group)
  end
end
