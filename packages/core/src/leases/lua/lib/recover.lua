-- Takes tasks back from servers that stopped renewing.
--
-- A lost lease does not show which of its tasks, if any, killed the worker. So the first two count against all of
-- them. After that a task is a suspect: servers run suspects apart and note `started` first, and only a loss with that
-- note counts.
--@include leases/settle

local SUSPECT_AFTER = 2
local DEAD_AFTER = 4

local function lostLeaseError(message)
  return cjson.encode({ name = 'MillraceError', code = 'LEASE_LOST', message = message })
end

local function recoverTask(task, attempt)
  if task.lost >= SUSPECT_AFTER and tonumber(readDetail(task, 'started')) ~= attempt.leasedAt then
    return makePending(task, true)
  end
  local fatal = task.lost + 1 >= DEAD_AFTER
  local message = 'The lease ran out: the server crashed, hung or lost its connection to Redis.'
  if fatal then
    message = 'The task lost its lease ' .. DEAD_AFTER .. ' times, at last while running alone. '
      .. 'It probably crashes or hangs its worker: look for a memory limit, a native crash or an endless loop.'
  end
  attempt.outcome = 'lost'
  recordAttempt(task, attempt, lostLeaseError(message))
  task.lost = task.lost + 1
  restamp(task)
  if not fatal then
    return makePending(task, true)
  end
  tally('failed', 1)
  finish(task, 'dead')
  return 'dead'
end

-- Recovers about `budget` tasks. Returns how many, and the ids of those that died.
local function recoverExpired(budget)
  local recovered, died = 0, {}
  for _, token in ipairs(call('ZRANGE', base .. 'expiries', '-inf', now, 'BYSCORE', 'LIMIT', 0, budget)) do
    local text, leasedAt = readLease(token)
    local entries, attempt = splitLines(text or ''), { token = token, leasedAt = leasedAt }
    writeLease(token, '')
    countEnded(#entries)
    -- Backwards, because each goes to the front.
    for i = #entries, 1, -1 do
      local id, key = splitEntry(entries[i])
      local verdict = conclude(id, key, attempt, function(task)
        return recoverTask(task, attempt)
      end)
      died[#died + 1] = verdict == 'dead' and id or nil
    end
    recovered = recovered + #entries
    if recovered >= budget then
      break
    end
  end
  return recovered, died
end
