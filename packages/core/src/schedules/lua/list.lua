-- Replies with the time, the schedules whose ids follow `after`, and 1 if there are more.
--@include schedules/schedule
local after, limit = ARGV[2], tonumber(ARGV[3])

local MAX_RECORD_BYTES = 16384
local MAX_BYTES = 2097152

return run(function()
  local ids = call('ZRANGE', ALL_SCHEDULES, '(' .. after, '+', 'BYLEX', 'LIMIT', 0, limit + 1)
  local schedules, bytes = {}, 0
  while #schedules < math.min(limit, #ids) and bytes < MAX_BYTES do
    local schedule = readSchedule(ids[#schedules + 1], MAX_RECORD_BYTES)
    schedules[#schedules + 1] = schedule
    bytes = bytes + #schedule[3]
  end
  return { now, schedules, #ids > #schedules and 1 or 0 }
end)
