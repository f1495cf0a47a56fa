-- When groups are due, and the holds that keep servers from working on the same one.
--@include groups/members

local function holdGroup(taskType, group, time)
  unorderGroup(taskType, group)
  call('ZADD', orderKey('held', taskType), time, group)
end

-- { failures, error }, of the aggregate function's failures in a row.
local function failuresOf(taskType, group)
  return call('HGET', base .. 'group-failures', groupName(taskType, group)) or ''
end

-- The milliseconds until a group of the type is due; nil for never, or with no policy to judge by.
local function typeDueIn(taskType, policy)
  local due = firstScore(orderKey('held', taskType))
  if policy then
    local grace = firstScore(orderKey('last', taskType)) + policy.gracePeriod
    local full = call('ZCOUNT', orderKey('size', taskType), policy.maxSize, '+inf') > 0
    due = math.min(due, grace, firstScore(orderKey('first', taskType)) + policy.maxDelay, full and now or math.huge)
  end
  return due < math.huge and math.max(0, due - now) or nil
end
