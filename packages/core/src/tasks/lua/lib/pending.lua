-- Pending tasks without a key: a list of ids for each priority.
-- Taking an id out of the middle of a list is linear, so its entry stays and is counted in `stale:<priority>`, to be
-- skipped when it reaches the front. `meta.head:<priority>` is the position of the front, which cursors rely on.
--@include queues/signals

local function pendingKey(priority)
  return base .. 'pending:' .. priority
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
    call('UNLINK', pendingKey(priority), base .. 'stale:' .. priority)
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
  local staleKey, live = base .. 'stale:' .. priority, {}
  for _, id in ipairs(entries) do
    local stale = call('HGET', staleKey, id)
    if not stale then
      live[#live + 1] = id
    elseif stale == '1' then
      call('HDEL', staleKey, id)
    else
      call('HINCRBY', staleKey, id, -1)
    end
  end
  addMeta('stale:' .. priority, #live - #entries)
  dropIfAllStale(priority)
  return live, #entries
end

local function removePending(priority, id)
  call('HINCRBY', base .. 'stale:' .. priority, id, 1)
  addMeta('stale:' .. priority, 1)
  if call('LINDEX', pendingKey(priority), 0) == id then
    popPending(priority, 1)
  else
    dropIfAllStale(priority)
  end
end
