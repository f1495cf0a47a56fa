-- Pauses or resumes one key.
--@include flow/keys
local key, paused = ARGV[2], ARGV[3] == '1'

return runIfRegistered(function()
  return once(function()
    proceedWhenFull()
    keyState(key).paused = paused or nil
    offerKey(key)
    return ''
  end)
end)
