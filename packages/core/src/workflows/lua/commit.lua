-- Stores the last batch of a workflow's nodes and starts it. Replies 'done' or 'more' (the outbox has work), else
-- 'duplicate' (its id is taken), 'expired' (earlier batches are gone), or what `refuseMemo` says of its parent.
--@include workflows/staging
--@include workflows/agenda
--@include workflows/memos
local runId, first, nodes, parcels = ARGV[2], ARGV[3], ARGV[4], ARGV[5]
local header = cjson.decode(ARGV[6]) -- all values are text
local spawn = ARGV[7] ~= '' and cjson.decode(ARGV[7]) -- { token, field, memo }

local function objection()
  local staged = tonumber(first)
  if header.id and call('HEXISTS', workflowsKey('ids'), header.id) == 1 then
    return 'duplicate'
  elseif call('HLEN', nodesKey(runId)) ~= staged + math.min(staged, tonumber(header.total)) then
    return 'expired'
  end
  return spawn and refuseMemo(spawn.token, header.parent, spawn.field)
end

local function commit()
  local verdict = objection()
  if verdict then
    purgeWorkflow(runId)
    return verdict
  end
  stageNodes(runId, first, nodes, parcels)
  local fields = { 'createdAt', int(now), 'waiting', header.total, 'state', 'running' }
  for field, value in pairs(header) do
    table.insert(fields, field)
    table.insert(fields, value)
  end
  call('HSET', workflowKey(runId), unpack(fields))
  call('ZADD', workflowsKey('running'), 0, runId)
  call('ZREM', workflowsKey('expiries'), runId)
  if header.id then
    call('HSET', workflowsKey('ids'), header.id, runId)
  end
  if spawn then
    local parent = keepMemo(header.parent, spawn.field, spawn.memo)
    annotate(parent, 'spawned', runId .. ' ' .. (readDetail(parent, 'spawned') or ''))
  end
  advance(loadWorkflow(runId), { 'launch', 0 })
  return signals.outbox and 'more' or 'done'
end

return runIfRegistered(function()
  return once(commit)
end)
