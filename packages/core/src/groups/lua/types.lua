-- Replies with JSON: the types that have groups, each with their number and the milliseconds until one is due.
--@include groups/holds

local MAX_TYPES = 500

return run(function()
  local types, from = {}, '-'
  while #types < MAX_TYPES do
    local name = call('ZRANGE', base .. 'groups', from, '+', 'BYLEX', 'LIMIT', 0, 1)[1]
    if not name then
      break
    end
    local taskType = string.match(name, '^[^ ]*')
    local dueIn = typeDueIn(taskType, policyOf(taskType))
    types[#types + 1] = { type = taskType, groups = countGroups(taskType), dueIn = dueIn }
    from = '[' .. taskType .. '!'
  end
  return cjson.encode(types)
end)
