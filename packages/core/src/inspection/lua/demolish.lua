-- One step of deleting a queue: a batch of its tasks, or when none is left a batch of its keys, or at last the rest.
-- Replies 'tasks <count>', 'keys', 'gone', or what is in the way: 'active', 'outbox', or without `force` 'occupied'.
--@include inspection/actions
local force = ARGV[2] == '1'

local BATCH = 150
-- A courier that read an outbox before the deletion may deliver after it, and must still be recognised.
local INBOX_LIFETIME = 604800000

-- These work from the indexes, so they also clear the entries of lost and unreadable records.
local function clearList(priority)
  local count = 0
  for _ = 1, BATCH do
    local live, popped = popPending(priority, 1)
    local id = live[1]
    local task, goOn = id and loadTask(id), not id or hasRoomAfter(id)
    if task then
      finish(task, 'deleted')
    elseif id then
      erase(id)
    end
    count = count + #live
    if popped == 0 or not goOn then
      break
    end
  end
  return count
end

local function clearSortedSet(name, state)
  local count = 0
  for _, id in ipairs(call('ZRANGE', base .. name, 0, BATCH - 1)) do
    local task, goOn = loadTask(id), hasRoomAfter(id)
    if not (task and deleteTask(task, state)) then
      call('ZREM', base .. name, id)
      erase(id)
    end
    count = count + 1
    if not goOn then
      break
    end
  end
  return count
end

local function clearTasks()
  for _, priority in ipairs(PRIORITIES) do
    if countPlainPending(priority) > 0 then
      return clearList(priority)
    elseif call('EXISTS', base .. 'keyed:' .. priority) == 1 then
      return clearSortedSet('keyed:' .. priority, 'pending')
    end
  end
  for _, state in ipairs(INDEXED_STATES) do
    if call('EXISTS', base .. state) == 1 then
      return clearSortedSet(state, state)
    end
  end
  return 0
end

local function hasTasks()
  for _, state in ipairs(INDEXED_STATES) do
    if call('EXISTS', base .. state) == 1 then
      return true
    end
  end
  return countPending() > 0
end

local function clearKeys()
  local keys = call('HRANDFIELD', base .. 'keys', BATCH)
  for _, key in ipairs(keys) do
    call('UNLINK', lineKey(key), base .. 'rate:' .. key)
    call('HDEL', base .. 'keys', key)
  end
  return #keys
end

local function clearRest()
  for _, name in ipairs({ 'meta', 'minutes', 'days', 'rate', 'held', 'cancelling', 'expiries' }) do
    call('UNLINK', base .. name)
  end
  for _, priority in ipairs(PRIORITIES) do
    call('UNLINK', base .. 'turns:' .. priority)
  end
  call('PEXPIRE', base .. 'inbox', INBOX_LIFETIME)
end

return run(function()
  proceedWhenFull()
  if call('EXISTS', base .. 'leases') == 1 then
    return 'active'
  elseif hasTasks() then
    return force and 'tasks ' .. int(clearTasks()) or 'occupied'
  elseif call('EXISTS', base .. 'outbox', base .. 'parked') > 0 then
    return 'outbox'
  elseif clearKeys() == BATCH then
    return 'keys'
  end
  clearRest()
  return 'gone'
end)
