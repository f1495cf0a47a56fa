-- Moves schedules past their due ticks, and posts the tasks of those ticks in the same step. A firing counts only if
-- the schedule is as its server read it, so of any number of servers and resends exactly one takes effect.
-- Replies with the milliseconds until the next schedule is due (-1: never).
--@include schedules/schedule
--@include outbox/post
local firings = cjson.decode(ARGV[2]) -- each { id, digest, from, to, due, queue, parcels, runs } or { ..., error }
local FIRST_PARCEL = 3

local function isCurrent(firing)
  return call('ZSCORE', DUE_SCHEDULES, firing.id)
    and (readField(firing.id, 'digest') or '') == firing.digest
    and (tonumber(readField(firing.id, 'after')) or 0) == firing.from
end

local function fire(firing, firstParcel)
  local id = firing.id
  if firing.error then
    redis.pcall('HSET', scheduleKey(id), 'error', firing.error)
  else
    call('HSET', scheduleKey(id), 'after', firing.to)
    call('HDEL', scheduleKey(id), 'error')
  end
  for i = firstParcel, firstParcel + firing.parcels - 1 do
    post(firing.queue, 'add', '', ARGV[i])
  end
  if firing.runs ~= '' then
    noteRuns(id, firing.runs)
  end
  if firing.due then
    call('ZADD', DUE_SCHEDULES, int(firing.due), id)
  else
    call('ZREM', DUE_SCHEDULES, id)
  end
end

return run(function()
  local firstParcel = FIRST_PARCEL
  for _, firing in ipairs(firings) do
    if isCurrent(firing) then
      fire(firing, firstParcel)
    end
    firstParcel = firstParcel + firing.parcels
  end
  return nextDueIn()
end)
