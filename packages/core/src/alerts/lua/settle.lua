-- Ends a watcher's hold on a notice. One that was not delivered is due again at the next reading.
--@include alerts/state
local name, holder, delivered = ARGV[2], ARGV[3], ARGV[4] -- 'firing', 'resolved', or '' for neither
local since, coolDown = tonumber(ARGV[5]), tonumber(ARGV[6])

return run(function()
  proceedWhenFull()
  local state = readState(name)
  if state.holder ~= holder then
    return 0
  end
  state.holder, state.heldUntil = nil, nil
  if delivered == 'firing' then
    state.told, state.sentAt = since, now
  elseif delivered == 'resolved' then
    state.told = nil
  end
  writeState(name, state, coolDown)
  return 1
end)
