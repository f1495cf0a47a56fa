-- What all watchers know about one alert and one of its receivers, in the system space:
--   seenAt   when the latest reading was taken
--   since    when the condition began, while it holds
--   told     when the trouble began that the receiver has been told of, until it is told of the end
--   sentAt   when it was last told of trouble, from which the cool-down counts
--   holder, heldUntil   the watcher that is telling it now
--@include queues/frame

-- State that no watcher has looked at for this long is dropped.
local KEPT_FOR = 86400000

local function readState(name)
  local text = call('GET', base .. 'alert:' .. name)
  return text and cjson.decode(text) or {}
end

local function writeState(name, state, coolDown)
  local coolsIn = state.sentAt and state.sentAt + coolDown - now or 0
  local ttl = (state.since or state.told or state.holder) and coolDown + KEPT_FOR or coolsIn
  if ttl > 0 then
    call('SET', base .. 'alert:' .. name, cjson.encode(state), 'PX', int(ttl))
  else
    call('DEL', base .. 'alert:' .. name)
  end
end
