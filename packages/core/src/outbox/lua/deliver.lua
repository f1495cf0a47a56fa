-- Applies outbox entries from one source, in order. The `inbox` hash keeps the last serial applied from each source,
-- so an entry that comes again has no effect, even after the task it made has finished and gone.
--@include workflows/messages
local source = ARGV[2]
local FIRST_ENTRY = 3

return runIfRegistered(function()
  -- What is in an outbox has been accepted already.
  proceedWhenFull()
  local last = call('HGET', base .. 'inbox', source) or '0'
  for i = FIRST_ENTRY, #ARGV do
    local _, lineEnd, serial, kind, subject = string.find(ARGV[i], '^(%d+)\t[^\t]*\t([^\t]*)\t([^\n]*)\n')
    if tonumber(serial) > tonumber(last) then
      last = serial
      local body = string.sub(ARGV[i], lineEnd + 1)
      if kind == 'add' then
        admitParcel(body)
      else
        receiveLink(kind, subject, body)
      end
    end
  end
  call('HSET', base .. 'inbox', source, last)
end)
