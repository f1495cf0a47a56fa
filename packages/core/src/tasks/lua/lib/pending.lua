-- Pending tasks without a key: a list of ids for each priority.
-- `meta.head:<priority>` is the position of the front, so an entry keeps its position for as long as it is listed.
-- Taking an id out of the middle of a list is linear, so its entry stays, to be skipped when it reaches the front.
-- The `stale:<priority>` hash maps such an id to `<count> <end>`: its `count` entries before position `end` are stale.
--@include queues/signals

local function pendingKey(priority)
  return base .. 'pending:' .. priority
end

local function staleKey(priority)
  return base .. 'stale:' .. priority
end

local function readStale(priority, id)
  local count, staleEnd = string.match(call('HGET', staleKey(priority), id) or '', '^(%d+) (%S+)$')
  return tonumber(count) or 0, tonumber(staleEnd)
end

local function isStale(priority, id, position)
  if not meta['stale:' .. priority] then
    return false
  end
  local count, staleEnd = readStale(priority, id)
  return count > 0 and position < staleEnd
end

local function pushPending(priority, ids)
  -- Servers keep asking while a list has entries, so only the first needs to wake them.
  if call('RPUSH', pendingKey(priority), unpack(ids)) == #ids then
    wake()
  end
end

local function pushPendingFront(priority, id)
  addMeta('head:' .. priority, -1)
  if call('LPUSH', pendingKey(priority), id) == 1 then
    wake()
  end
end

local function countPlainPending(priority)
  return call('LLEN', pendingKey(priority)) - metaNumber('stale:' .. priority)
end

local function countPending()
  local count = 0
  for _, priority in ipairs(PRIORITIES) do
    count = count + countPlainPending(priority) + call('ZCARD', base .. 'keyed:' .. priority)
  end
  return count
end

local function dropIfAllStale(priority)
  local stale = metaNumber('stale:' .. priority)
  if stale > 0 and countPlainPending(priority) <= 0 then
    call('UNLINK', pendingKey(priority), staleKey(priority))
    addMeta('head:' .. priority, stale)
    setMeta('stale:' .. priority, nil)
  end
end

-- Pops up to `count` entries and returns the live ones, then how many entries went.
local function popPending(priority, count)
  local entries = call('LPOP', pendingKey(priority), count) or {}
  addMeta('head:' .. priority, #entries)
  if #entries == 0 or not meta['stale:' .. priority] then
    return entries, #entries
  end
  local live = {}
  for _, id in ipairs(entries) do
    local stale, staleEnd = readStale(priority, id)
    if stale == 0 then
      live[#live + 1] = id
    elseif stale == 1 then
      call('HDEL', staleKey(priority), id)
    else
      call('HSET', staleKey(priority), id, int(stale - 1) .. ' ' .. int(staleEnd))
    end
  end
  addMeta('stale:' .. priority, #live - #entries)
  dropIfAllStale(priority)
  return live, #entries
end

local function removePending(priority, id)
  local staleEnd = metaNumber('head:' .. priority) + call('LLEN', pendingKey(priority))
  call('HSET', staleKey(priority), id, int(readStale(priority, id) + 1) .. ' ' .. int(staleEnd))
  addMeta('stale:' .. priority, 1)
  if call('LINDEX', pendingKey(priority), 0) == id then
    popPending(priority, 1)
  else
    dropIfAllStale(priority)
  end
end
