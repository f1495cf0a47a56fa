-- Every lease, as a token and its text in turn. Grows with the servers' slots, and not with the backlog.
--@include queues/frame

return run(function()
  return call('HGETALL', base .. 'leases')
end)
