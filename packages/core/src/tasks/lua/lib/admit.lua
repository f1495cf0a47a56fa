-- The one way into a queue for a task that needs any decision.
--@include tasks/parcels
--@include tasks/unique

local room = {}

local function claimRoom()
  room.left = room.left or metaNumber('maxPending') - countPending()
  room.left = room.left - 1
  return room.left >= 0
end

-- Stores a task and returns nil, or returns why not ('duplicate', 'merge', 'busy', 'full') and the id that is meant.
-- Only a producer can be told to wait, so only its tasks (`refusable`) meet a full queue or a busy key.
local function admit(id, route, body, refusable)
  -- For a task that only has to join a list, the options need not be decoded.
  if not (refusable or isIntent(route) or isWatched()) and call('SET', recordKey(id), freshStamp() .. body, 'NX') then
    noteSize(#body)
    pushPending(route, { id })
    return nil
  elseif call('EXISTS', recordKey(id)) == 1 then
    return 'duplicate', id
  end
  local intent = isIntent(route) and cjson.decode(route) or {}
  local task = newTask(id, decodeOptions(string.match(body, '^[^\t]*')) or {})
  local options = task.options
  task.readyAt = math.max(now, intent.runAt or now + (intent.delay or 0))

  if options.unique then
    local verdict, survivor = meetDuplicate(task, intent, body)
    if verdict then
      return verdict, survivor
    end
  end
  if refusable and intent.refuseIfBusy and isKeyBusy(options.key) then
    return 'busy'
  end
  if refusable and meta.maxPending and task.readyAt <= now and not options.group and not claimRoom() then
    return 'full'
  end

  writeRecord(task, body)
  if options.unique then
    lockUnique(task, intent)
  end
  emit('enqueued', task)
  if not holdForLinks(task, intent) then
    place(task)
  end
  return nil
end

local function admitParcel(parcel)
  local id, route, body = readParcel(parcel, 1)
  return admit(id, route, body, false)
end
