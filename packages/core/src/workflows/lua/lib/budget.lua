-- One end can release 100,000 tasks. A script does this much, where 1 is about the cost of storing a small task, and
-- leaves the rest to a message that it posts to its own queue.

local budget = { left = 250 }

local function spend(units, bytes)
  budget.left = budget.left - units - (bytes or 0) / 8192
end

local function hasBudget()
  return budget.left > 0
end
