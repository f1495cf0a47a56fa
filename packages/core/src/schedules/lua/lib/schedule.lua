-- A schedule is a hash, and beside it the record that its tasks are copied from. All live in the system space.
-- Every tick up to the hash's `after` has been dealt with. The score in `due-schedules` is never later than the first
-- tick after that; it may be earlier, because only a server can work ticks out.
--@include queues/signals

local ALL_SCHEDULES = base .. 'schedules'
local DUE_SCHEDULES = base .. 'due-schedules'
local MAX_RUNS_KEPT = 10

local function scheduleKey(id)
  return base .. 'schedule:' .. id
end

local function templateKey(id)
  return base .. 'schedule-task:' .. id
end

-- For `decodeSchedule`. A key of the wrong type reads as empty, so that one damaged schedule stops no other.
local function readSchedule(id, maxBytes)
  local fields = redis.pcall('HGETALL', scheduleKey(id))
  local size = redis.pcall('STRLEN', templateKey(id))
  local readable = type(size) == 'number'
  local record = readable and call('GETRANGE', templateKey(id), 0, (maxBytes or 0) - 1) or ''
  return { id, fields.err and {} or fields, record, readable and size or 0 }
end

local function readField(id, field)
  local value = redis.pcall('HGET', scheduleKey(id), field)
  return type(value) == 'string' and value or nil
end

-- Servers sleep until the earliest score, so they need telling only of an earlier one.
local function planTick(id, time)
  if time < firstScore(DUE_SCHEDULES) then
    tellEveryone('schedules')
  end
  call('ZADD', DUE_SCHEDULES, int(time), id)
end

local function noteRuns(id, newLines)
  local lines = {}
  for line in string.gmatch((readField(id, 'runs') or '') .. '\n' .. newLines, '[^\n]+') do
    lines[#lines + 1] = line
  end
  call('HSET', scheduleKey(id), 'runs', table.concat(lines, '\n', math.max(1, #lines - MAX_RUNS_KEPT + 1)))
end

local function nextDueIn()
  local due = firstScore(DUE_SCHEDULES)
  return due < math.huge and math.max(0, due - now) or -1
end
