-- An operator's actions by name. Each takes a task, its state and one text, and returns whether it changed anything.
--@include tasks/control

local MAX_BATCH_BYTES = 2097152

-- `when` is JSON: { delay } or { runAt }.
local function timeOf(when)
  local given = cjson.decode(when)
  return given.runAt or now + (given.delay or 0)
end

local ACTIONS = {
  cancel = cancelTask,
  delete = deleteTask,
  kill = killTask,
  run = function(task, state, when)
    return rescheduleTask(task, state, timeOf(when))
  end,
}

-- Freeing or rewriting a large record takes time of its own, so a batch ends once this returns false.
local weighed = { bytes = 0 }
local function hasRoomAfter(id)
  if meta.heavy then
    weighed.bytes = weighed.bytes + (tonumber(redis.pcall('STRLEN', recordKey(id))) or 0)
  end
  return weighed.bytes < MAX_BATCH_BYTES
end
