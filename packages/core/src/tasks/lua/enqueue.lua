-- Stores a batch of tasks in order. Replies '' if all were stored, else JSON: [[index, verdict, id], ...].
--@include tasks/routine-enqueue
--@include tasks/admit
local parcels = ARGV[2]

local function enqueue()
  local stamp = freshStamp()
  local everyTaskDecided = meta.maxPending or isWatched()
  local verdicts = {}

  -- A run of plain tasks of one priority costs two commands.
  local records, ids, count, priority = {}, {}, 0, nil
  local function storeRun()
    if count > 0 then
      call('MSET', unpack(records))
      pushPending(priority, ids)
      records, ids, count = {}, {}, 0
    end
  end

  local position, index, taskPrefix = 1, 0, recordKey('')
  while position <= #parcels do
    local id, route, body
    id, route, body, position = readParcel(parcels, position)
    if route ~= priority then
      storeRun()
      priority = not everyTaskDecided and not isIntent(route) and route
    end
    if priority then
      count = count + 1
      ids[count], records[count * 2 - 1], records[count * 2] = id, taskPrefix .. id, stamp .. body
      noteSize(#body)
    else
      local verdict, otherId = admit(id, route, body, true)
      if verdict then
        verdicts[#verdicts + 1] = { index, verdict, otherId }
      end
    end
    index = index + 1
  end
  storeRun()
  return #verdicts > 0 and cjson.encode(verdicts) or ''
end

local function generalPath()
  --@deferred
  return runIfRegistered(function()
    return once(enqueue)
  end)
end

return routineEnqueue(parcels) or generalPath()
