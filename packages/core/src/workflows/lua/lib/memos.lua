-- What a task remembers from one attempt to the next, in its details: `step:<name>` and `spawn:<name>`.
--@include leases/leases
--@include tasks/record

local MAX_MEMOS = 1000

-- Why the memo cannot be kept ('refused', 'duplicate', 'full'), or nil.
local function refuseMemo(token, id, field)
  if not (leaseHolds(token, id) and loadTask(id)) then
    return 'refused'
  elseif call('HEXISTS', detailsKey(id), field) == 1 then
    return 'duplicate'
  end
  return (tonumber(call('HGET', detailsKey(id), 'memos')) or 0) >= MAX_MEMOS and 'full' or nil
end

local function keepMemo(id, field, value)
  local task = loadTask(id)
  annotate(task, field, value)
  call('HINCRBY', detailsKey(id), 'memos', 1)
  return task
end
