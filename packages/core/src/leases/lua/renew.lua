-- Extends leases. Replies { lost tokens, cancelled tasks }, each of the second as { token, id, reason }.
-- `stalled` means that the server's main thread is not running, and so cannot time its tasks out.
--@include leases/leases
--@include tasks/record
local tokens, leaseLength, stalled = cjson.decode(ARGV[2]), tonumber(ARGV[3]), ARGV[4] == '1'

local DEFAULT_TIMEOUT = 1800000

-- Moves the tasks that are past their timeout to a lease of their own, which nobody renews.
local function abandonOverdue(token, entries, leasedAt)
  local kept, overdue = {}, {}
  for _, entry in ipairs(splitLines(entries)) do
    local task = loadTask((splitEntry(entry)))
    local timeout = task and task.options.timeout or DEFAULT_TIMEOUT
    table.insert(leasedAt + timeout < now and overdue or kept, entry)
  end
  if #overdue > 0 then
    writeLease(token, table.concat(kept, '\n'), leasedAt)
    grantLease(token .. '/' .. int(now), table.concat(overdue, '\n'), leasedAt, now)
    remindAt(now)
  end
end

return run(function()
  proceedWhenFull()
  local lost, cancelled = {}, {}
  for _, token in ipairs(tokens) do
    local entries, leasedAt = readLease(token)
    if not entries then
      lost[#lost + 1] = token
    else
      call('ZADD', base .. 'expiries', now + leaseLength, token)
      for _, entry in ipairs(meta.cancelling and splitLines(entries) or {}) do
        local id = splitEntry(entry)
        local reason = call('HGET', base .. 'cancelling', id)
        if reason then
          cancelled[#cancelled + 1] = { token, id, reason }
        end
      end
      if stalled then
        abandonOverdue(token, entries, leasedAt)
      end
    end
  end
  return { lost, cancelled }
end)
