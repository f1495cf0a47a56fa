-- Redis builds every function of a script on each call, and for a small batch that costs more than its commands. So the
-- two hot scripts first try a routine that is one function. It reads until it knows that the call needs nothing else,
-- and only then writes. Otherwise it gives nil, and the general path, which can do all that it does, is built and run.
--@include queues/frame

-- Nil if this call has been sent before, someone listens for events, or the queue is not simply in this format. Else
-- the command that writes the receipt of an empty reply, as `once` would.
local function routineReceipt()
  local lane, serial, ttl = string.match(ARGV[1], '^(%S+) (%d+) (%d+)$')
  local key = base .. 'receipt:' .. lane
  local lastSerial = string.match(call('GET', key) or '', '^%d+')
  if tonumber(meta.format) ~= FORMAT or (tonumber(lastSerial) or 0) >= tonumber(serial) then
    return nil
  elseif (tonumber(meta.watchedUntil) or 0) > now or call('PUBSUB', 'NUMSUB', prefixName() .. ':events')[2] > 0 then
    return nil
  end
  return { 'SET', key, serial .. ' ', 'PX', ttl }
end
