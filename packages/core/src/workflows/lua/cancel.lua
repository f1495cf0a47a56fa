-- Cancels a workflow, and with `delete` also removes it once its steps have been told. Replies 'done' or 'more' (the
-- outbox has work), else 'finished' or 'missing'.
--@include workflows/agenda
local id, reason, delete = ARGV[2], ARGV[3], ARGV[4] == '1'

local function cancel()
  proceedWhenFull()
  local workflow = findWorkflow(id)
  if not workflow then
    return 'missing'
  end
  local halt = markCancelled(workflow, reason)
  if delete then
    unlistWorkflow(workflow.run)
    setHeader(workflow, 'deleted', '1')
    -- Or a report that is still to be taken in could open it again.
    setHeader(workflow, 'state', 'cancelled')
  elseif not halt then
    return 'finished'
  end
  advance(workflow, halt)
  return (signals.outbox or workflow.header.behind) and 'more' or 'done'
end

return run(function()
  return once(cancel)
end)
