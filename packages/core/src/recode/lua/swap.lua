-- Replaces what is in slots, each only if it still has the SHA-1 that was read. Replies with a '1' or '0' for each.
--@include recode/slots
local FIRST_SLOT = 2 -- then for each: a key's name, a field, the digest, the replacement

local function swap()
  local outcomes = {}
  for i = FIRST_SLOT, #ARGV, 4 do
    local name, field, digest, replacement = ARGV[i], ARGV[i + 1], ARGV[i + 2], ARGV[i + 3]
    local stamp, rest = readSlot(name, field)
    local unchanged = redis.sha1hex(rest) == digest
    if unchanged and field == '' then
      call('SET', base .. name, stamp .. replacement)
      noteSize(#replacement)
    elseif unchanged then
      call('HSET', base .. name, field, replacement)
    end
    outcomes[#outcomes + 1] = unchanged and '1' or '0'
  end
  return table.concat(outcomes)
end

return run(function()
  return once(swap)
end)
