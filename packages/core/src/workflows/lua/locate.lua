-- For each id, replies { state, retention }, or { '', 0 } if there is no such task.
--@include tasks/place
local ids = cjson.decode(ARGV[2])

return run(function()
  local places = {}
  for i, id in ipairs(ids) do
    local task = loadTask(id)
    places[i] = { task and stateOf(task) or '', task and task.options.retention or 0 }
  end
  return places
end)
