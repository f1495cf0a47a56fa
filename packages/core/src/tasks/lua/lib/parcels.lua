-- A task on its way into a queue is a parcel: `<id>\t<route>\t<body length>\n<body>`. The route is the name of a
-- priority for a task that only has to join that list, and otherwise JSON, the "intent" that `admit` reads.

-- Returns the id, route and body of the parcel at `position`, and where the next one starts.
local function readParcel(parcels, position)
  local _, lineEnd, id, route, length = string.find(parcels, '^([^\t]+)\t([^\t]+)\t(%d+)\n', position)
  local bodyEnd = lineEnd + length
  return id, route, string.sub(parcels, lineEnd + 1, bodyEnd), bodyEnd + 1
end

local function isIntent(route)
  return string.byte(route) == 123
end
