-- Reads one workflow's summary, or replies nil.
--@include workflows/summary
local id = ARGV[2]

return run(function()
  local workflow = findWorkflow(id)
  return workflow and summarize(workflow.run) or false
end)
