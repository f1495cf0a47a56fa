-- The names of all queues. Runs in the system space.
--@include queues/frame

return run(function()
  return call('SMEMBERS', base .. 'queues')
end)
