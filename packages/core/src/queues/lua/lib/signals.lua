-- Messages to servers and listeners. Each is a hint that saves waiting: the janitor's poll covers a lost one.
--@include queues/frame

-- `quiet` is set by a script whose caller acts on `work` and `outbox` itself.
local signals = { work = false, outbox = false, quiet = false, due = math.huge }

local function tellServers(message)
  call('PUBLISH', base .. 'wake', message)
end

local function tellEveryone(message)
  call('PUBLISH', prefixName() .. ':news', message)
end

local function sendSignals()
  if signals.work and not signals.quiet then
    tellServers('work')
  end
  if signals.outbox and not signals.quiet then
    tellEveryone('outbox ' .. queueName())
  end
  -- `meta.due` is when the janitors already plan to look.
  if signals.due < (tonumber(meta.due) or math.huge) then
    setMeta('due', signals.due)
    tellServers('due ' .. int(signals.due - now))
  end
end

local function wake()
  signals.work = true
  defer('signals', sendSignals)
end

local function remindAt(time)
  signals.due = math.min(signals.due, time)
  defer('signals', sendSignals)
end

-- On Cluster, NUMSUB sees only this node's subscribers, so listeners also keep `watchedUntil` in the future.
local function isWatched()
  if signals.watched == nil then
    signals.watched = metaNumber('watchedUntil') > now or call('PUBSUB', 'NUMSUB', prefixName() .. ':events')[2] > 0
  end
  return signals.watched
end

local function emit(event, task)
  if isWatched() then
    local message = { event = event, queue = queueName(), id = task.id, type = task.options.type, at = now }
    call('PUBLISH', prefixName() .. ':events', cjson.encode(message))
  end
end
