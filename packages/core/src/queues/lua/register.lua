-- Adds a queue to the list of queues. Runs in the system space.
--@include queues/signals
local name = ARGV[2]

return run(function()
  proceedWhenFull()
  setMeta('format', tostring(FORMAT))
  if call('SADD', base .. 'queues', name) == 1 then
    tellEveryone('queue ' .. name)
  end
  return meta.watchedUntil or ''
end)
