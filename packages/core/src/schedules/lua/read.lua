-- Replies with the time and one schedule, if it exists. `maxBytes` cuts its record, unless it is 0.
--@include schedules/schedule
local id, maxBytes = ARGV[2], tonumber(ARGV[3])

return run(function()
  return { now, call('ZSCORE', ALL_SCHEDULES, id) and { readSchedule(id, maxBytes) } or {} }
end)
