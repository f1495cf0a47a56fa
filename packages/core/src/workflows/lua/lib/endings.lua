-- Lets those who wait for tasks wait for workflows in the same way.
--@include workflows/names

local MAX_WORKFLOW_WAITERS = 1000

-- Like a task's status in `await-end.lua`, with any end as 'completed'. Nil if `name` is a task's id.
local function workflowEnding(name, waiter)
  if string.byte(name) ~= 1 then
    return nil
  end
  local key = workflowKey(string.sub(name, 2))
  local state, text = unpack(call('HMGET', key, 'state', 'waiters'))
  if state ~= 'running' then
    return { state and 'completed' or 'missing', '', '' }
  end
  local waiters = {}
  for known in string.gmatch(text or '', '[^\n]+') do
    waiters[#waiters + 1] = known ~= waiter and known or nil
  end
  waiters[#waiters + 1] = waiter
  call('HSET', key, 'waiters', table.concat(waiters, '\n', math.max(1, #waiters - MAX_WORKFLOW_WAITERS + 1)))
  return { 'unfinished', '', '' }
end
