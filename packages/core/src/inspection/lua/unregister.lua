-- Takes a queue off the list of queues. Runs in the system space.
--@include queues/frame

return run(function()
  call('SREM', base .. 'queues', ARGV[2])
end)
