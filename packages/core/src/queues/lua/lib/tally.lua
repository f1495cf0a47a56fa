-- Running totals in `meta`, with a checkpoint at the start of each minute and day that had any. A period's figures
-- are the difference between two checkpoints.
--@include queues/frame

local function checkpoint(period, length, keep)
  local start = now - now % length
  if metaNumber(period) < start then
    setMeta(period, start)
    local key = base .. period .. 's'
    call('RPUSH', key, int(start) .. ' ' .. int(metaNumber('completed')) .. ' ' .. int(metaNumber('failed')))
    call('LTRIM', key, -keep, -1)
  end
end

-- `total` is 'completed' or 'failed'. Both count attempts.
local function tally(total, amount)
  if metaNumber('minute') + 60000 <= now then
    checkpoint('minute', 60000, 1440)
    checkpoint('day', 86400000, 90)
  end
  addMeta(total, amount)
end
