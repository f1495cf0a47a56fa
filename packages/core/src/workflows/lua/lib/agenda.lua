-- Runs a workflow's jobs within the script's budget. What is left waits in its agenda, a list of `<kind> <at>\n<text>`,
-- and an 'advance' message in the outbox has some server go on.
--@include workflows/jobs

local function encodeJob(job)
  local kind, at, text = job[1], job[2], job[3] or ''
  if kind == 'report' then
    at, text = 1, string.sub(text, at)
  end
  return kind .. ' ' .. at .. '\n' .. text
end

local function nextJob(workflow)
  local job = table.remove(workflow.jobs)
  local stored = not job and workflow.header.behind and call('LPOP', agendaKey(workflow.run))
  return job or (stored and { string.match(stored, '^(%a+) (%d+)\n(.*)$') })
end

local function concludeIfDone(workflow)
  local counts = workflow.counts
  if isRunning(workflow) and counts.waiting + counts.started + counts.stopping == 0 then
    local last = nodeOf(workflow, workflow.header.last)
    finishWorkflow(workflow, last and last.state == 'completed' and 'completed' or 'failed')
  end
end

-- Runs `job`, if there is one, after those that wait. `header.behind` is set while an 'advance' is on its way, and only
-- then can the agenda have entries.
local function advance(workflow, job)
  local agenda = agendaKey(workflow.run)
  spend(4)
  workflow.jobs = {}
  if job and workflow.header.behind then
    call('RPUSH', agenda, encodeJob(job))
  else
    workflow.jobs[1] = job
  end
  job = hasBudget() and nextJob(workflow)
  while job do
    JOBS[job[1]](workflow, job[2], job[3])
    job = hasBudget() and nextJob(workflow)
  end
  for _, left in ipairs(workflow.jobs) do
    call('LPUSH', agenda, encodeJob(left))
  end
  saveWorkflow(workflow)

  if call('EXISTS', agenda) == 0 then
    concludeIfDone(workflow)
    if workflow.header.deleted then
      purgeWorkflow(workflow.run)
    end
  elseif not workflow.header.behind then
    setHeader(workflow, 'behind', '1')
    post(queueName(), 'advance', workflow.run)
  end
end

local function catchUp(workflow)
  -- The flag stays in memory for this pass, so that the agenda is read.
  call('HDEL', workflowKey(workflow.run), 'behind')
  advance(workflow)
  if call('EXISTS', agendaKey(workflow.run)) == 1 then
    setHeader(workflow, 'behind', '1')
    post(queueName(), 'advance', workflow.run)
  end
end

-- Returns the job that cancels the steps, or nil if the workflow has finished.
local function markCancelled(workflow, reason)
  if not isRunning(workflow) then
    return nil
  end
  setHeader(workflow, 'reason', reason)
  finishWorkflow(workflow, 'cancelled')
  return { 'halt', 0, reason ~= '' and reason or 'The workflow was cancelled.' }
end
