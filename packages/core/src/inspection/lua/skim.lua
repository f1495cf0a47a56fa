-- What a filter needs to know of each task: { start of the record, its size, last error, finished at }.
-- Stops early once the reply is large; the caller asks again for the rest.
--@include tasks/record
local ids = cjson.decode(ARGV[2])
local wholeUpTo = tonumber(ARGV[3]) -- a record of up to this size comes with its payload
local withDetails = ARGV[4] == '1'

local MAX_REPLY_BYTES = 524288
local USUAL_HEADER_BYTES, MAX_HEADER_BYTES = 512, 32768

local function readStart(key)
  local start = redis.pcall('GETRANGE', key, 0, USUAL_HEADER_BYTES - 1)
  if type(start) ~= 'string' then
    return '', 0
  elseif #start < USUAL_HEADER_BYTES then
    return start, #start
  end
  local size = call('STRLEN', key)
  if size <= wholeUpTo then
    return call('GET', key), size
  end
  return string.find(start, '\n', 1, true) and start or call('GETRANGE', key, 0, MAX_HEADER_BYTES - 1), size
end

-- Quotes inside JSON text are escaped, so these two can only be the names of fields.
local function withoutStack(errorJson)
  for _, field in ipairs({ ',"cause":', ',"stack":' }) do
    local at = string.find(errorJson, field, 1, true)
    errorJson = at and string.sub(errorJson, 1, at - 1) .. '}' or errorJson
  end
  return errorJson
end

return run(function()
  local skims, bytes = {}, 0
  for i, id in ipairs(ids) do
    local start, size = readStart(recordKey(id))
    local details = withDetails and call('HMGET', detailsKey(id), 'error', 'finishedAt') or {}
    skims[i] = { start, size, details[1] and withoutStack(details[1]) or '', details[2] or '' }
    bytes = bytes + #start + #(details[1] or '')
    if bytes > MAX_REPLY_BYTES then
      break
    end
  end
  return skims
end)
