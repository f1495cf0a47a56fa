-- The descriptions of the servers that are alive. Runs in the system space.
--@include queues/frame

return run(function()
  local descriptions = {}
  for _, id in ipairs(call('ZRANGE', base .. 'server-expiries', now, '+inf', 'BYSCORE')) do
    descriptions[#descriptions + 1] = call('HGET', base .. 'servers', id) or nil
  end
  return descriptions
end)
