-- A finished task as the archiver copies it.
--@include tasks/record

local MAX_COPY_BYTES = 524288

-- Returns the record, the details as a flat list, and what they weigh in a batch.
-- A key of the wrong type counts as empty, so that it cannot block the tasks behind it.
local function copyTask(id)
  local record, details = redis.pcall('GET', recordKey(id)), redis.pcall('HGETALL', detailsKey(id))
  record, details = type(record) == 'string' and record or '', details.err and {} or details
  local bytes = #record
  for _, part in ipairs(details) do
    bytes = bytes + #part + 64
  end
  return record, details, bytes
end
