-- The names of the fields of hashes. Stops early once they are many; the caller asks again for the rest.
--@include queues/frame
local FIRST_KEY = 2

local MAX_FIELDS = 5000

return run(function()
  local lists, total = {}, 0
  for i = FIRST_KEY, #ARGV do
    local fields = redis.pcall('HKEYS', base .. ARGV[i])
    lists[#lists + 1], total = fields.err and {} or fields, total + #fields
    if total >= MAX_FIELDS then
      break
    end
  end
  return lists
end)
