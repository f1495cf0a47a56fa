-- Removes, pauses or resumes a schedule. Replies 'changed', 'unchanged' or 'missing'.
--@include schedules/schedule
local id, change = ARGV[2], ARGV[3]

local function apply()
  proceedWhenFull()
  if not call('ZSCORE', ALL_SCHEDULES, id) then
    return 'missing'
  elseif change == 'remove' then
    call('UNLINK', scheduleKey(id), templateKey(id))
    call('ZREM', ALL_SCHEDULES, id)
    call('ZREM', DUE_SCHEDULES, id)
  elseif (change == 'pause') == (readField(id, 'paused') ~= nil) then
    return 'unchanged'
  elseif change == 'pause' then
    call('HSET', scheduleKey(id), 'paused', 1)
    call('ZREM', DUE_SCHEDULES, id)
  else
    call('HDEL', scheduleKey(id), 'paused')
    call('HSET', scheduleKey(id), 'after', math.max(now, tonumber(readField(id, 'after')) or 0))
    planTick(id, now)
  end
  return 'changed'
end

return run(function()
  return once(apply)
end)
