-- Pauses or resumes one key. Resuming also ends a handler's hold; a rate limit sets its own again.
--@include flow/keys
local key, paused = ARGV[2], ARGV[3] == '1'

return runIfRegistered(function()
  return once(function()
    proceedWhenFull()
    local state = keyState(key)
    state.paused = paused or nil
    state.heldUntil = paused and state.heldUntil or nil
    offerKey(key)
    return ''
  end)
end)
