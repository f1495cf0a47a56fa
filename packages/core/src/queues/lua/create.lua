-- Marks a queue as registered, in the current format.
--@include queues/frame

return run(function()
  proceedWhenFull()
  setMeta('format', tostring(FORMAT))
end)
