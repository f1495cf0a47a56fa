-- Keeps the result of a `ctx.step`, for the holder of the lease only. Replies 'done', or what `refuseMemo` says.
--@include workflows/memos
local token, id, field, value = ARGV[2], ARGV[3], ARGV[4], ARGV[5]

return run(function()
  return once(function()
    proceedWhenFull()
    local verdict = refuseMemo(token, id, field)
    if not verdict then
      keepMemo(id, field, value)
    end
    return verdict or 'done'
  end)
end)
