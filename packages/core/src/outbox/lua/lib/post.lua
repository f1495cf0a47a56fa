-- Records a message for another queue (or this one), in the same script as the change that causes it.
-- An entry is `<serial>\t<target queue>\t<kind>\t<subject>\n<body>`; the subject has no newline.
--@include queues/signals

local function post(target, kind, subject, body)
  -- Serials follow the clock, so they keep rising even if the queue is deleted or a failover loses the last few.
  local serial = int(math.max(metaNumber('posted') + 1, now * 1000))
  setMeta('posted', serial)
  call('RPUSH', base .. 'outbox', serial .. '\t' .. target .. '\t' .. kind .. '\t' .. subject .. '\n' .. (body or ''))
  signals.outbox = true
  defer('signals', sendSignals)
end
