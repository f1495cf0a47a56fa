-- An exchange in which tasks simply completed, on a queue with no keys, limits, stale entries or large records. It
-- costs the same few commands for any number of tasks. `routine.lua` says why it calls no helpers.
--@include queues/routine
--@include leases/leases

-- From `firstCompletion` on, ARGV holds pairs of a token and its ids.
local function routineExchange(token, wanted, leaseLength, firstCompletion)
  local limited = meta.paused or meta.heldUntil or meta.concurrency or meta.rateLimit or meta.exclusive
  local stale = meta['stale:critical'] or meta['stale:high'] or meta['stale:normal'] or meta['stale:low']
  if limited or stale or meta['stale:background'] or meta.heavy or meta.cancelling then
    return nil
  end
  -- The first completion of a minute makes a checkpoint.
  local settles = #ARGV >= firstCompletion
  if (settles and (tonumber(meta.minute) or 0) + 60000 <= now) or (not settles and wanted == 0) then
    return nil
  end
  local receipt = call('EXISTS', base .. 'keys') == 0 and routineReceipt()
  if not receipt then
    return nil
  end

  -- The fence: each id must be in its lease. `rests` gets what is then left of each lease, or false.
  local leases, expiries, taskPrefix = base .. 'leases', base .. 'expiries', base .. 'task:'
  local finished, count, rests = {}, 0, {}
  for i = firstCompletion, #ARGV, 2 do
    local lease = call('HGET', leases, ARGV[i]) or ''
    local rest = string.sub(lease, ENTRIES_START) ~= ARGV[i + 1] and lease .. '\n'
    for id in string.gmatch(ARGV[i + 1], '[^\n]+') do
      count = count + 1
      finished[count] = taskPrefix .. id
      if rest then
        local from, to = string.find(rest, '\n' .. id .. '\n', 1, true)
        if not from then
          return nil
        end
        rest = string.sub(rest, 1, from) .. string.sub(rest, to + 1)
      end
    end
    rests[i] = rest and #rest >= ENTRIES_START and string.sub(rest, 1, -2)
  end

  -- The first write is DEL or LMPOP, which lets the script go on at maxmemory.
  local changes = {}
  if settles then
    call('DEL', unpack(finished))
    changes = { 'completed', (meta.completed or 0) + count }
  end
  for i = firstCompletion, #ARGV, 2 do
    if rests[i] then
      call('HSET', leases, ARGV[i], rests[i])
    else
      call('HDEL', leases, ARGV[i])
      call('ZREM', expiries, ARGV[i])
    end
  end

  local list, lines, keys = base .. 'pending:', {}, {}
  while #keys < wanted do
    local popped = call('LMPOP', '5', list .. 'critical', list .. 'high', list .. 'normal', list .. 'low',
      list .. 'background', 'LEFT', 'COUNT', wanted - #keys)
    if not popped then
      break
    end
    local head, ids, before = 'head:' .. string.sub(popped[1], #list + 1), popped[2], #keys
    for i = 1, #ids do
      keys[before + i] = taskPrefix .. ids[i]
    end
    lines[#lines + 1] = table.concat(ids, '\n')
    table.insert(changes, head)
    table.insert(changes, (meta[head] or 0) + #ids)
  end
  local entries = table.concat(lines, '\n')
  if #keys > 0 then
    call('HSET', leases, token, string.format('%013.0f\n', now) .. entries)
    call('ZADD', expiries, now + leaseLength, token)
  end
  if #keys ~= count then
    table.insert(changes, 'active')
    table.insert(changes, math.max(0, (meta.active or 0) - count) + #keys)
  end
  if #changes > 0 then
    call('HSET', base .. 'meta', unpack(changes))
  end
  call(unpack(receipt))
  return entries, #keys > 0 and call('MGET', unpack(keys)) or keys
end
