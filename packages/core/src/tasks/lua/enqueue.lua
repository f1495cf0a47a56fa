-- Stores a batch of tasks in order. Replies '' if all were stored, else JSON: [[index, verdict, id], ...].
--@include tasks/record
--@include tasks/pending
--@include tasks/parcels
local parcels = ARGV[2]

-- Redis builds every function of a script on each call. Wrapped like this, plain tasks do not pay for the rest.
local function loadAdmit()
--@include tasks/admit
  return admit
end

local function enqueue()
  local stamp = stampOf(newTask())
  local everyTaskDecided = meta.maxPending or isWatched()
  local decide, verdicts = nil, {}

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
      decide = decide or loadAdmit()
      local verdict, otherId = decide(id, route, body, true)
      if verdict then
        verdicts[#verdicts + 1] = { index, verdict, otherId }
      end
    end
    index = index + 1
  end
  storeRun()
  return #verdicts > 0 and cjson.encode(verdicts) or ''
end

return runIfRegistered(function()
  return once(enqueue)
end)
