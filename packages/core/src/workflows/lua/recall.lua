-- Reads fields of a task's details. Stops early once they are large; the caller asks again for the rest.
--@include tasks/record
local id = ARGV[2]
local FIRST_FIELD = 3

local MAX_REPLY_BYTES = 2097152

return run(function()
  local values, bytes = {}, 0
  for i = FIRST_FIELD, #ARGV do
    local value = call('HGET', detailsKey(id), ARGV[i])
    values[#values + 1], bytes = value, bytes + #(value or '')
    if bytes > MAX_REPLY_BYTES then
      break
    end
  end
  return values
end)
