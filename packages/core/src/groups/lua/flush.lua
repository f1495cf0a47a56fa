-- Makes a group due now. Replies 'flushed' or 'missing'.
--@include groups/holds
local taskType, group = ARGV[2], ARGV[3]

return run(function()
  return once(function()
    proceedWhenFull()
    if call('EXISTS', membersKey(taskType, group)) == 0 then
      return 'missing'
    end
    holdGroup(taskType, group, now)
    wakeAggregators(taskType)
    return 'flushed'
  end)
end)
