-- Replies with the groups whose names follow `after`, each as { name, size, oldest, newest, due or 0, failures }.
--@include groups/holds
local after, limit = ARGV[2], tonumber(ARGV[3])

local function describeGroup(name)
  local taskType, group = string.match(name, '^([^ ]*) (.*)$')
  local key, policy = membersKey(taskType, group), policyOf(taskType)
  local size, first, last = call('ZCARD', key), joinedAt(key, 0), joinedAt(key, -1)
  local due = tonumber(call('ZSCORE', orderKey('held', taskType), group))
  if policy and not due then
    due = size >= policy.maxSize and now or math.min(first + policy.maxDelay, last + policy.gracePeriod)
  end
  return { name, size, first, last, due or 0, failuresOf(taskType, group) }
end

return run(function()
  local groups = {}
  for i, name in ipairs(call('ZRANGE', base .. 'groups', '(' .. after, '+', 'BYLEX', 'LIMIT', 0, limit)) do
    groups[i] = describeGroup(name)
  end
  return groups
end)
