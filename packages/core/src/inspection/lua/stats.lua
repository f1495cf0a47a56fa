-- A queue's counts, as JSON. `unsure` means that stale entries still hide the oldest pending task: ask again.
--@include tasks/place

local MAX_SKIPS = 400

-- Stale entries are dropped and not stepped over, so that the next call need not pass them again.
local skips = { left = MAX_SKIPS }
local function frontOf(priority)
  while skips.left > 0 do
    local id = call('LINDEX', pendingKey(priority), 0)
    if not id or not isStale(priority, id, metaNumber('head:' .. priority)) then
      return id and loadTask(id)
    end
    popPending(priority, 1)
    skips.left = skips.left - 1
  end
  return nil
end

return run(function()
  local counts, priorities, oldest = { pending = 0, active = metaNumber('active') }, {}, now
  for _, state in ipairs(INDEXED_STATES) do
    counts[state] = call('ZCARD', base .. state)
  end
  for _, priority in ipairs(PRIORITIES) do
    local keyed, front = base .. 'keyed:' .. priority, frontOf(priority)
    priorities[priority] = countPlainPending(priority) + call('ZCARD', keyed)
    counts.pending = counts.pending + priorities[priority]
    oldest = math.min(oldest, firstScore(keyed), front and front.readyAt or now)
  end
  return cjson.encode({
    now = now,
    counts = counts,
    priorities = priorities,
    oldestPendingAge = now - oldest,
    keys = call('HLEN', base .. 'keys'),
    meta = meta,
    unsure = skips.left == 0,
  })
end)
