-- Replaces a parcel or result of a workflow, if it is still the one with this SHA-1. Replies 1 if it did.
--@include workflows/names
local runId, field, digest, value = ARGV[2], ARGV[3], ARGV[4], ARGV[5]

return run(function()
  local stored = call('HGET', nodesKey(runId), field)
  if not stored or redis.sha1hex(stored) ~= digest then
    return stored == value and 1 or 0
  end
  call('HSET', nodesKey(runId), field, value)
  return 1
end)
