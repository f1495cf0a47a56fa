-- Marks a queue as registered, in the current format.
--@include queues/frame
local watchedUntil = tonumber(ARGV[2]) or 0 -- from the system space, so that listeners hear a new queue's first events

return run(function()
  proceedWhenFull()
  setMeta('format', tostring(FORMAT))
  if watchedUntil > now then
    setMeta('watchedUntil', int(watchedUntil))
  end
  -- A deleted queue leaves its inbox to expire.
  call('PERSIST', base .. 'inbox')
end)
