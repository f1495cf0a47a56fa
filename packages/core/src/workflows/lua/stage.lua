-- Stores one batch of a workflow's nodes. If the producer is not heard from again in time, the janitor removes them.
--@include workflows/staging
--@include workflows/expiry
local runId, first, nodes, parcels, patience = ARGV[2], ARGV[3], ARGV[4], ARGV[5], ARGV[6]

return runIfRegistered(function()
  return once(function()
    stageNodes(runId, first, nodes, parcels)
    expireAt(runId, now + patience)
    return ''
  end)
end)
