-- Lets other servers archive a state again.
--@include queues/frame
local turn, holder = base .. 'archiving:' .. ARGV[2], ARGV[3]

return run(function()
  if call('GET', turn) == holder then
    call('DEL', turn)
  end
end)
