-- Copies the next tasks of one state that are due for the archive, and changes none of them. It also renews the claim.
-- Only the server whose turn it is gets any, which spares the archive needless copies; nothing else rests on the turn.
-- Replies { 1 if more are due, the time, { id, score, record, details }, ... }.
--@include archive/copy
local state, holder, turnLength, skip = ARGV[2], ARGV[3], ARGV[4], tonumber(ARGV[5])
local age, keepCount = tonumber(ARGV[6]), tonumber(ARGV[7]) -- keepCount may be nil

local BATCH = 200

return run(function()
  if not meta.format then
    return { 0, now }
  end
  proceedWhenFull()
  setMeta('archive:' .. state, int(now))
  local index, turn = base .. state, base .. 'archiving:' .. state
  if (call('GET', turn) or holder) ~= holder then
    return { 0, now }
  end
  local due = call('ZCOUNT', index, '-inf', int(now - age))
  if keepCount then
    due = math.max(due, call('ZCARD', index) - keepCount)
  end
  if due <= skip then
    return { 0, now }
  end

  call('SET', turn, holder, 'PX', turnLength)
  local members = call('ZRANGE', index, skip, math.min(due, skip + BATCH) - 1, 'WITHSCORES')
  local reply, total = { 0, now }, 0
  for i = 1, #members, 2 do
    local record, details, bytes = copyTask(members[i])
    reply[#reply + 1], total = { members[i], members[i + 1], record, details }, total + bytes
    if total >= MAX_COPY_BYTES then
      break
    end
  end
  reply[1] = skip + #reply - 2 < due and 1 or 0
  return reply
end)
