-- Takes a watcher's readings, and makes it the one to send each notice that is due.
-- Replies with JSON: [{ name, status, since, after }, ...]. `after` tells a reminder from the notice before it.
--@include alerts/state
local holder, holdFor = ARGV[2], tonumber(ARGV[3])
local readings = cjson.decode(ARGV[4]) -- each { name, at, breached, lasting, coolDown }

local function noticeFor(state, reading)
  if not state.since then
    return state.told and 'resolved'
  end
  local cooled = not state.sentAt or now >= state.sentAt + reading.coolDown
  return cooled and reading.at >= state.since + reading.lasting and 'firing'
end

local function consider(reading)
  local state = readState(reading.name)
  -- A slow watcher must not undo what a later reading has shown.
  if reading.at < (state.seenAt or 0) or not (reading.breached or state.seenAt) then
    return nil
  end
  state.seenAt = reading.at
  state.since = reading.breached and (state.since or reading.at) or nil
  if state.holder == holder or (state.heldUntil or 0) <= now then
    state.holder, state.heldUntil = nil, nil
  end
  local status = not state.holder and noticeFor(state, reading)
  if status then
    state.holder, state.heldUntil = holder, now + holdFor
  end
  writeState(reading.name, state, reading.coolDown)
  return status and { name = reading.name, status = status, since = state.told or state.since, after = state.sentAt }
end

-- A full Redis is just when an alert is needed.
return run(function()
  proceedWhenFull()
  local notices = {}
  for _, reading in ipairs(readings) do
    notices[#notices + 1] = consider(reading) or nil
  end
  return cjson.encode(notices)
end)
