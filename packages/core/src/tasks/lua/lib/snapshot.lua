-- All that is stored about a task, for `decodeSnapshot`: { id, state, size, record, details, score, lease, leased at }.
-- leased at }.
--@include tasks/place

-- With `maxBytes`, the record is cut there and the details leave out the log, steps and a longer result.
local function snapshot(task, state, maxBytes)
  local id = task.id
  local record, details = call('GETRANGE', recordKey(id), 0, (maxBytes or 0) - 1), {}
  if not maxBytes then
    details = call('HGETALL', detailsKey(id))
  elseif task.hasDetails then
    for _, field in ipairs({ 'attempts', 'error', 'finishedAt', 'reason', 'progress', 'result' }) do
      local size = call('HSTRLEN', detailsKey(id), field)
      if size > 0 and (size < maxBytes or field == 'error') then
        details[#details + 1] = field
        details[#details + 1] = call('HGET', detailsKey(id), field)
      end
    end
  end
  local token = state == 'active' and leaseOf(id)
  local score = state ~= 'active' and state ~= 'pending' and call('ZSCORE', base .. state, id)
  local leasedAt = token and select(2, readLease(token))
  return { id, state, call('STRLEN', recordKey(id)), record, details, score or '', token or '', leasedAt or 0 }
end
