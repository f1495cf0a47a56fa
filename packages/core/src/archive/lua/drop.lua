-- Removes tasks whose copy is durable, but only those that are still exactly what was copied. Replies with how many.
--@include archive/copy
local state, copies = ARGV[2], cjson.decode(ARGV[3]) -- { { id, score, digest }, ... }, as one `take` gave them

-- The same as `digestOf` in storage.ts. Fields are sorted by their hashes, since a hash table has no fixed order.
local function digestOf(record, details)
  local parts = {}
  for i = 1, #details, 2 do
    parts[#parts + 1] = redis.sha1hex(details[i] .. '\n' .. details[i + 1])
  end
  table.sort(parts)
  return redis.sha1hex(redis.sha1hex(record) .. table.concat(parts))
end

local function drop()
  proceedWhenFull()
  local dropped, total = 0, 0
  for _, copy in ipairs(copies) do
    local id = copy[1]
    -- Tasks that have grown since could make the batch long. What is left out is simply copied again.
    if total < MAX_COPY_BYTES and tonumber(call('ZSCORE', base .. state, id)) == tonumber(copy[2]) then
      local record, details, bytes = copyTask(id)
      total = total + bytes
      if digestOf(record, details) == copy[3] then
        call('ZREM', base .. state, id)
        erase(id)
        dropped = dropped + 1
      end
    end
  end
  return tostring(dropped)
end

return run(function()
  return once(drop)
end)
