-- Describes one flow-control key, or a page of them, as JSON: { cursor, keys }.
--@include tasks/place
local onlyKey, cursor, count = ARGV[2], ARGV[3], ARGV[4]

local running = {}
local function runningTaskOf(key)
  if not running.byKey then
    running.byKey = {}
    for _, lease in pairs(readHash(base .. 'leases')) do
      for id, itsKey in string.gmatch(lease, '\n([^\n\t]+)\t([^\n]+)') do
        running.byKey[itsKey] = id
      end
    end
  end
  return running.byKey[key]
end

local function describe(key, stateJson)
  local state, nextId = cjson.decode(stateJson), firstInLine(key)
  local id = nextId or state.owner or runningTaskOf(key)
  local task = id and loadTask(id)
  local options = task and task.options or {}
  return {
    key = key,
    pending = call('ZCARD', lineKey(key)),
    active = state.running,
    paused = state.paused == true,
    heldUntil = (state.heldUntil or 0) > now and state.heldUntil or nil,
    owner = state.owner,
    next = nextId,
    concurrency = options.concurrency,
    ordered = options.ordered == true,
    rateLimit = options.rateLimit,
  }
end

return run(function()
  local page, keys = { '0', {} }, {}
  if onlyKey == '' then
    page = call('HSCAN', base .. 'keys', cursor, 'COUNT', count)
  elseif call('HEXISTS', base .. 'keys', onlyKey) == 1 then
    page[2] = { onlyKey, call('HGET', base .. 'keys', onlyKey) }
  end
  for i = 1, #page[2], 2 do
    keys[#keys + 1] = describe(page[2][i], page[2][i + 1])
  end
  return cjson.encode({ cursor = page[1], keys = keys })
end)
