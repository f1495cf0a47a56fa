-- Lists a server as alive, or with no description takes it off the list. Runs in the system space.
-- The reply doubles as the poll for all that a lost message could have hidden: new queues, schedules and the outbox.
--@include queues/frame
local id, description, lifetime = ARGV[2], ARGV[3], tonumber(ARGV[4])

local function unlist(server)
  call('HDEL', base .. 'servers', server)
  call('ZREM', base .. 'server-expiries', server)
end

return run(function()
  proceedWhenFull()
  for _, gone in ipairs(call('ZRANGE', base .. 'server-expiries', '-inf', now, 'BYSCORE', 'LIMIT', 0, 100)) do
    unlist(gone)
  end
  if description == '' then
    unlist(id)
  else
    call('HSET', base .. 'servers', id, description)
    call('ZADD', base .. 'server-expiries', now + lifetime, id)
  end
  local tick = firstScore(base .. 'due-schedules')
  return cjson.encode({
    queues = call('SMEMBERS', base .. 'queues'),
    scheduleDueIn = tick < math.huge and math.max(0, tick - now) or nil,
    outbox = call('EXISTS', base .. 'outbox', base .. 'parked') > 0,
  })
end)
