-- Writes to a running task's details, for the holder of its lease only. Replies 'noted' or 'refused'.
--@include leases/leases
--@include tasks/record
local token, id = ARGV[2], ARGV[3]
local FIRST_FIELD = 4 -- then pairs of a field and its value; 'log' adds a line

local LOG_LINES_KEPT = 100

local function note(task, field, value)
  if field == 'log' then
    local number = call('HINCRBY', detailsKey(id), 'logged', 1)
    annotate(task, 'log:' .. number, int(now) .. ' ' .. value)
    call('HDEL', detailsKey(id), 'log:' .. (number - LOG_LINES_KEPT))
  elseif field == 'started' then
    annotate(task, field, (select(2, readLease(token))))
  else
    annotate(task, field, value)
  end
  if field == 'progress' then
    emit('progress', task)
  end
end

return run(function()
  return once(function()
    proceedWhenFull()
    local task = leaseHolds(token, id) and loadTask(id)
    if not task then
      return 'refused'
    end
    for i = FIRST_FIELD, #ARGV, 2 do
      note(task, ARGV[i], ARGV[i + 1])
    end
    return 'noted'
  end)
end)
