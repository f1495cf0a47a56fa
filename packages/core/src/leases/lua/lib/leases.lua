-- A lease belongs to one fetch. The `leases` hash maps its token to `<leased at>\n<entry>\n<entry>...`, where an entry
-- is an id, or `<id>\t<key>`. One string for the whole batch is what lets a plain task be leased and settled without a
-- command of its own. A task is active exactly while a lease names it.
--@include queues/signals

local ENTRIES_START = 15
local activeTasks = {}

local function splitLines(text)
  local lines, count = {}, 0
  for line in string.gmatch(text, '[^\n]+') do
    count = count + 1
    lines[count] = line
  end
  return lines
end

local function splitEntry(entry)
  local tab = string.find(entry, '\t', 1, true)
  if tab then
    return string.sub(entry, 1, tab - 1), string.sub(entry, tab + 1)
  end
  return entry, nil
end

-- Returns a lease's entries as one text and when it was granted, or nil.
local function readLease(token)
  local lease = call('HGET', base .. 'leases', token)
  if lease then
    return string.sub(lease, ENTRIES_START), tonumber(string.sub(lease, 1, ENTRIES_START - 2))
  end
  return nil
end

local function writeLease(token, entries, leasedAt)
  activeTasks.byId = nil
  if entries == '' then
    call('HDEL', base .. 'leases', token)
    call('ZREM', base .. 'expiries', token)
  else
    call('HSET', base .. 'leases', token, string.format('%013.0f\n', leasedAt) .. entries)
  end
end

local function grantLease(token, entries, leasedAt, expiresAt)
  writeLease(token, entries, leasedAt)
  call('ZADD', base .. 'expiries', expiresAt, token)
end

local function countEnded(count)
  addMeta('active', -math.min(count, metaNumber('active')))
  if meta.concurrency or meta.exclusive then
    wake()
  end
end

-- The fence. Takes `ids` out of a lease and returns those it really held, as id -> key or true, and when it began.
local function withdraw(token, ids)
  local entries, leasedAt = readLease(token)
  local wanted, held, rest, count = {}, {}, {}, 0
  if not entries then
    return held, now
  end
  for _, id in ipairs(ids) do
    wanted[id] = true
  end
  for id, key in string.gmatch(entries, '([^\t\n]+)\t?([^\n]*)') do
    if wanted[id] then
      held[id], count = key == '' or key, count + 1
    else
      rest[#rest + 1] = key == '' and id or id .. '\t' .. key
    end
  end
  writeLease(token, table.concat(rest, '\n'), leasedAt)
  countEnded(count)
  return held, leasedAt
end

local function leaseHolds(token, id)
  local entries = '\n' .. (readLease(token) or '') .. '\n'
  return string.find(entries, '\n' .. id .. '\n', 1, true) or string.find(entries, '\n' .. id .. '\t', 1, true)
end

-- The token of the lease that holds a task, or nil. Reads every lease once, which grows with the servers' slots and
-- not with the backlog.
local function leaseOf(id)
  if not activeTasks.byId then
    activeTasks.byId = {}
    for token, lease in pairs(readHash(base .. 'leases')) do
      for activeId in string.gmatch(lease, '\n([^\n\t]+)') do
        activeTasks.byId[activeId] = token
      end
    end
  end
  return activeTasks.byId[id]
end

local function serverOf(token)
  return string.match(token, '^[^/]*')
end
