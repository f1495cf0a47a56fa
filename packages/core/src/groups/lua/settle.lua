-- Ends the members that a server claimed, and posts their batch in the same step. It goes through only if they are
-- still the front of the group, byte for byte, so no member lands in two batches and no change to one is lost.
-- Replies 'settled' or 'changed'.
--@include groups/holds
--@include tasks/finish
--@include outbox/post
local claim = cjson.decode(ARGV[2]) -- { type, group, count, digest, heldUntil, claimedAt, server, queue, errors }
local parcel = ARGV[3] -- '' if there is no batch; `errors` has '' for a member that is in it, else why it dies

local key = membersKey(claim.type, claim.group)

local function digestOf(ids)
  local parts = {}
  for i, id in ipairs(ids) do
    local record = redis.pcall('GET', recordKey(id))
    local isMember = type(record) == 'string' and call('ZSCORE', base .. 'aggregating', id)
    parts[i] = id .. '\n' .. (isMember and record or '')
  end
  return redis.sha1hex(table.concat(parts, '\n'))
end

local function endMember(id, errorJson)
  local task = loadTask(id)
  call('ZREM', base .. 'aggregating', id)
  if errorJson == '' then
    finish(task, 'completed')
  else
    recordAttempt(task, { outcome = 'failed', token = claim.server, leasedAt = claim.claimedAt }, errorJson)
    finish(task, 'dead')
  end
end

local function settle()
  proceedWhenFull()
  local ids = call('ZRANGE', key, 0, claim.count - 1)
  local unchanged = #ids == claim.count and digestOf(ids) == claim.digest
  if unchanged then
    if parcel ~= '' then
      post(claim.queue, 'add', '', parcel)
    end
    call('ZREMRANGEBYRANK', key, 0, claim.count - 1)
    for i, id in ipairs(ids) do
      endMember(id, claim.errors[i] or '')
    end
    call('HDEL', base .. 'group-failures', groupName(claim.type, claim.group))
  end
  local held = orderKey('held', claim.type)
  if unchanged or tonumber(call('ZSCORE', held, claim.group)) == claim.heldUntil then
    call('ZREM', held, claim.group)
    orderGroup(claim.type, claim.group)
  end
  return unchanged and 'settled' or 'changed'
end

return run(function()
  return once(settle)
end)
