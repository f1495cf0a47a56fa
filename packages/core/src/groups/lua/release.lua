-- Gives a claimed group back, to be tried again in `retryIn` milliseconds. Does nothing once the hold is another's.
--@include groups/holds
local taskType, group, heldUntil, retryIn, failures = ARGV[2], ARGV[3], tonumber(ARGV[4]), tonumber(ARGV[5]), ARGV[6]

return run(function()
  proceedWhenFull()
  if tonumber(call('ZSCORE', orderKey('held', taskType), group)) == heldUntil then
    holdGroup(taskType, group, now + retryIn)
    if failures ~= '' then
      call('HSET', base .. 'group-failures', groupName(taskType, group), failures)
    end
    wakeAggregators(taskType)
  end
end)
