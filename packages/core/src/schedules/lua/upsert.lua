-- Stores a schedule. Replies 'created', 'updated' or 'unchanged'. `tick` is the first after `after`, or '' for none.
--@include schedules/schedule
--@include tasks/record
local id, digest, timetable, policy, queue, route, body = ARGV[2], ARGV[3], ARGV[4], ARGV[5], ARGV[6], ARGV[7], ARGV[8]
local after, tick = tonumber(ARGV[9]), tonumber(ARGV[10])

local function upsert()
  if readField(id, 'digest') == digest and not readField(id, 'error') then
    return 'unchanged'
  end
  local key = scheduleKey(id)
  call('SET', templateKey(id), stampOf(newTask()) .. body)
  if not readField(id, 'createdAt') then
    call('DEL', key)
    call('HSET', key, 'createdAt', now)
  end
  -- A server may have ticked since the caller looked, and no tick may come twice.
  after = math.max(after, tonumber(readField(id, 'after')) or 0)
  call('HSET', key, 'timetable', timetable, 'policy', policy, 'queue', queue, 'route', route)
  call('HSET', key, 'digest', digest, 'after', after, 'updatedAt', now)
  call('HDEL', key, 'error')
  if tick and not readField(id, 'paused') then
    planTick(id, tick)
  else
    call('ZREM', DUE_SCHEDULES, id)
  end
  return call('ZADD', ALL_SCHEDULES, 0, id) == 1 and 'created' or 'updated'
end

return runIfRegistered(function()
  -- Or a server that declares schedules could not start, and so not drain.
  proceedWhenFull()
  return once(upsert)
end)
