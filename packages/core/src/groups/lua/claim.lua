-- Holds due groups of one type for a server and hands it their first members, which stay where they are until
-- `settle`. Replies { ms until the next is due or -1, end of the hold, now, { { group, failures, ids, records } } }.
--@include groups/holds
local taskType, policyText, holdFor, limit = ARGV[2], ARGV[3], tonumber(ARGV[4]), tonumber(ARGV[5])

local MAX_MEMBERS = 1000
local MAX_BYTES = 2097152

local policy = cjson.decode(policyText)
local taken = { members = 0, bytes = 0 }

-- Those that have waited longest come first, so that a stream of full groups cannot starve them.
local function dueGroups()
  local groups = {}
  local function add(order, min, max)
    for _, group in ipairs(call('ZRANGE', orderKey(order, taskType), min, max, 'BYSCORE', 'LIMIT', 0, limit)) do
      if not groups[group] and #groups < limit then
        groups[group], groups[#groups + 1] = true, group
      end
    end
  end
  add('first', '-inf', now - policy.maxDelay)
  add('held', '-inf', now)
  add('last', '-inf', now - policy.gracePeriod)
  add('size', policy.maxSize, '+inf')
  return groups
end

-- A batch ends early at MAX_BYTES of its own. Entries whose task is gone are dropped on the way.
local function readMembers(group)
  local key, ids, records, bytes = membersKey(taskType, group), {}, {}, 0
  for _, id in ipairs(call('ZRANGE', key, 0, policy.maxSize - 1)) do
    local record = call('ZSCORE', base .. 'aggregating', id) and redis.pcall('GET', recordKey(id))
    taken.members = taken.members + 1
    if type(record) ~= 'string' then
      call('ZREM', key, id)
      if call('ZREM', base .. 'aggregating', id) == 1 then
        erase(id)
        addMeta('missing', 1)
      end
    elseif #ids > 0 and bytes + #record > MAX_BYTES then
      break
    else
      ids[#ids + 1], records[#ids + 1], bytes = id, record, bytes + #record
    end
  end
  taken.bytes = taken.bytes + bytes
  return ids, records
end

return run(function()
  proceedWhenFull()
  local stored = call('HGET', base .. 'group-types', taskType)
  if stored and stored ~= policyText then
    call('HSET', base .. 'group-types', taskType, policyText)
  end
  local claims = {}
  for _, group in ipairs(dueGroups()) do
    if taken.members >= MAX_MEMBERS or taken.bytes >= MAX_BYTES then
      break
    end
    local ids, records = readMembers(group)
    if #ids > 0 then
      holdGroup(taskType, group, now + holdFor)
      claims[#claims + 1] = { group, failuresOf(taskType, group), ids, records }
    else
      orderGroup(taskType, group)
    end
  end
  return { typeDueIn(taskType, policy) or -1, now + holdFor, now, claims }
end)
