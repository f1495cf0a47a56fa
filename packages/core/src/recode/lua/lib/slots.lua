-- A slot is a field of a hash, or with an empty field the body of a record. A body leaves out the stamp, which changes
-- as the task runs.
--@include tasks/record

-- Gives the stamp, which is empty for a field, and the rest. A slot that is gone or of the wrong type reads as empty.
local function readSlot(name, field)
  local value
  if field == '' then
    value = redis.pcall('GET', base .. name)
  else
    value = redis.pcall('HGET', base .. name, field)
  end
  if type(value) ~= 'string' then
    return '', ''
  end
  local stampBytes = field == '' and STAMP_BYTES or 0
  return string.sub(value, 1, stampBytes), string.sub(value, stampBytes + 1)
end
