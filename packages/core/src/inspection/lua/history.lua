-- The last checkpoints of a period, then one more for this moment. Each is `<time> <completed> <failed>`.
--@include queues/frame
local period, count = ARGV[2], tonumber(ARGV[3])

return run(function()
  local checkpoints = call('LRANGE', base .. period .. 's', -count, -1)
  checkpoints[#checkpoints + 1] = int(now) .. ' ' .. int(metaNumber('completed')) .. ' ' .. int(metaNumber('failed'))
  return checkpoints
end)
