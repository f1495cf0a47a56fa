-- Reads slots. Stops early once they are large; the caller asks again for the rest.
--@include recode/slots
local FIRST_SLOT = 2 -- then pairs of a key's name and a field

local MAX_BYTES = 524288

return run(function()
  local values, bytes = {}, 0
  for i = FIRST_SLOT, #ARGV, 2 do
    local stamp, rest = readSlot(ARGV[i], ARGV[i + 1])
    values[#values + 1], bytes = stamp .. rest, bytes + #rest
    if bytes >= MAX_BYTES then
      break
    end
  end
  return values
end)
