-- For writes that are collected during a script and made with one command.
--@include queues/frame

-- `unpack` fails at 8,000 values. This is even, so that pairs stay together.
local MAX_VALUES = 4000

local function appendTo(lists, name, first, second)
  local list = lists[name]
  if not list then
    list = {}
    lists[name] = list
  end
  local size = #list
  list[size + 1], list[size + 2] = first, second
end

local function callWithAll(command, key, values)
  for start = 1, #values, MAX_VALUES do
    call(command, key, unpack(values, start, math.min(#values, start + MAX_VALUES - 1)))
  end
end
