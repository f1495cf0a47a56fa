-- Puts archived tasks back in the state they ended in, or runs them again. Replies with how many it put back: an id
-- that is in use is left out.
--@include tasks/control
local retention, rerun = tonumber(ARGV[2]), ARGV[3] == '1'
local FIRST_TASK = 4 -- then for each: id, state, record, the number of details, and each one's field and value

local function restoreTask(id, state, record, firstDetail, lastDetail)
  call('SET', recordKey(id), record)
  call('DEL', detailsKey(id))
  noteSize(#record)
  for i = firstDetail, lastDetail, 2 do
    call('HSET', detailsKey(id), ARGV[i], ARGV[i + 1])
  end
  -- Scored from now, or it would be due for the archive again at once.
  call('ZADD', base .. state, state == 'dead' and now or now + retention, id)
  local task = rerun and loadTask(id)
  if task then
    rescheduleTask(task, state, now)
  elseif state ~= 'dead' then
    remindAt(trimTime(now + retention))
  end
end

local function restore()
  local restored, position = 0, FIRST_TASK
  while position <= #ARGV do
    local id, lastDetail = ARGV[position], position + 3 + 2 * ARGV[position + 3]
    if call('EXISTS', recordKey(id)) == 0 then
      restoreTask(id, ARGV[position + 1], ARGV[position + 2], position + 4, lastDetail)
      restored = restored + 1
    end
    position = lastDetail + 1
  end
  return tostring(restored)
end

return runIfRegistered(function()
  return once(restore)
end)
