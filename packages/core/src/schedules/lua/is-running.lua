-- Replies 1 if a task holds this unique lock. Runs in the queue of a schedule's tasks.
--@include tasks/finish
local lock = ARGV[2]

return run(function()
  local holder = call('GET', uniqueKey(lock))
  return holder and call('EXISTS', recordKey(holder)) or 0
end)
