-- Replies with the time, up to `limit` schedules that are due, and the milliseconds until the first is (-1: never).
-- Of a crowd, each server starts at its own `share` of the way in, so that they seldom work on the same ones.
--@include schedules/schedule
local limit, share = tonumber(ARGV[2]), tonumber(ARGV[3])

local MAX_BYTES = 1048576

return run(function()
  local count = call('ZCOUNT', DUE_SCHEDULES, '-inf', now)
  local taken = math.min(count, limit)
  local first = math.floor((count - taken) * share)
  local schedules, bytes = {}, 0
  for _, id in ipairs(taken > 0 and call('ZRANGE', DUE_SCHEDULES, first, first + taken - 1) or {}) do
    if bytes < MAX_BYTES then
      schedules[#schedules + 1] = readSchedule(id)
      bytes = bytes + schedules[#schedules][4]
    end
  end
  return { now, schedules, nextDueIn() }
end)
