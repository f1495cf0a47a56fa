-- Has a queue publish its events for a while, although its node may not see the listener. See `isWatched`.
--@include queues/frame
local length = tonumber(ARGV[2])

return run(function()
  if meta.format then
    proceedWhenFull()
    setMeta('watchedUntil', int(now + length))
  end
end)
