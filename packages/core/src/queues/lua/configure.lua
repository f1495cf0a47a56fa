-- Changes a queue's settings. Each is a field of `meta`; null removes it.
--@include queues/signals
local settings = cjson.decode(ARGV[2])

return runIfRegistered(function()
  return once(function()
    proceedWhenFull()
    for field, value in pairs(settings) do
      setMeta(field, value ~= cjson.null and value or nil)
    end
    wake()
    return ''
  end)
end)
