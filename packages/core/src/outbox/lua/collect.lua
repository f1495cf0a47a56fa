-- Drops the entries up to `confirmed` and replies { the next entries, the parked targets }.
-- Any number of servers may do this at once: each starts at the front, and a target ignores what it has seen.
--
-- Entries that their target did not take are parked in `outbox:<target>`, so that they hold up no other target. While
-- that list exists the target is in the set `parked`, and its later entries follow them there, which keeps their order.
--@include queues/frame
local confirmed = tonumber(ARGV[2])
local parkedTarget = ARGV[3] -- whose parked entries to read; '' for the outbox itself
local FIRST_UNDELIVERED = 4 -- then the targets that did not get their entries up to `confirmed`

local MAX_ENTRIES = 250
local MAX_BYTES = 2097152

local undelivered = {}
for i = FIRST_UNDELIVERED, #ARGV do
  undelivered[ARGV[i]] = true
end

local function parkIfUndelivered(entry)
  local target = string.match(entry, '^%d+\t([^\t]+)\t')
  if target and undelivered[target] then
    call('RPUSH', base .. 'outbox:' .. target, entry)
    call('SADD', base .. 'parked', target)
  end
end

return run(function()
  proceedWhenFull()
  local list = base .. (parkedTarget == '' and 'outbox' or 'outbox:' .. parkedTarget)
  local entries, bytes, passed = {}, 0, 0
  while #entries < MAX_ENTRIES and bytes < MAX_BYTES do
    local entry = call('LINDEX', list, passed + #entries)
    if not entry then
      break
    elseif #entries == 0 and (tonumber(string.match(entry, '^(%d+)\t[^\t]+\t')) or 0) <= confirmed then
      parkIfUndelivered(entry)
      passed = passed + 1
    else
      entries[#entries + 1] = entry
      bytes = bytes + #entry
    end
  end
  call('LTRIM', list, passed, -1)
  if #entries > 0 then
    -- WAIT covers a connection's own writes. With this one, no entry is delivered that a failover could take back.
    call('LSET', list, 0, entries[1])
  elseif parkedTarget ~= '' then
    call('SREM', base .. 'parked', parkedTarget)
  end
  return { entries, call('SMEMBERS', base .. 'parked') }
end)
