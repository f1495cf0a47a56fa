-- Removes the receipts of a caller that is closing.
local base, lanes = KEYS[1], cjson.decode(ARGV[2])

for _, lane in ipairs(lanes) do
  redis.call('DEL', base .. 'receipt:' .. lane)
end
