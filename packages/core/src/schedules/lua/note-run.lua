-- Adds a line to a schedule's recent runs.
--@include schedules/schedule
local id, line = ARGV[2], ARGV[3]

return run(function()
  return once(function()
    if call('ZSCORE', ALL_SCHEDULES, id) then
      noteRuns(id, line)
    end
    return ''
  end)
end)
