-- The summaries of the newest workflows in some states, from before the run `before` if that is given.
--@include workflows/summary
local states, before, limit = cjson.decode(ARGV[2]), ARGV[3], tonumber(ARGV[4])

return run(function()
  local runIds, summaries = {}, {}
  for _, state in ipairs(states) do
    local from = before == '' and '+' or '(' .. before
    for _, runId in ipairs(call('ZREVRANGEBYLEX', workflowsKey(state), from, '-', 'LIMIT', 0, limit)) do
      runIds[#runIds + 1] = runId
    end
  end
  table.sort(runIds)
  for i = #runIds, math.max(1, #runIds - limit + 1), -1 do
    summaries[#summaries + 1] = summarize(runIds[i])
  end
  return summaries
end)
