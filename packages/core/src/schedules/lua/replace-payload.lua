-- Swaps the payload of a schedule's tasks, if it is still `old`. Replies 1 if it is now `new`.
--@include schedules/schedule
local id, old, new = ARGV[2], ARGV[3], ARGV[4]

return run(function()
  local record = call('GET', templateKey(id)) or ''
  local headerEnd = string.find(record, '\n', 1, true)
  local payload = headerEnd and string.sub(record, headerEnd + 1)
  if payload == old then
    call('SET', templateKey(id), string.sub(record, 1, headerEnd) .. new)
  end
  return (payload == old or payload == new) and 1 or 0
end)
