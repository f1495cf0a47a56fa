-- A workflow without its graph, for `decodeSummary`: { run, header, expiry, the node that failed first, its detail }.
--@include workflows/state

local function summarize(runId)
  local cause = call('HGET', workflowKey(runId), 'cause')
  local failure = cause and call('HMGET', nodesKey(runId), cause, 'end:' .. cause) or {}
  local expiry = call('ZSCORE', workflowsKey('expiries'), runId)
  return { runId, call('HGETALL', workflowKey(runId)), expiry or '', failure[1] or '', failure[2] or '' }
end
