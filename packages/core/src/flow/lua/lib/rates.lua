-- Token buckets. A hash holds one field for each rule, `<tokens> <time>`, and expires once every bucket is full again.
--@include queues/frame

local function ruleName(rule)
  return rule.limit .. '/' .. rule.per
end

local function readTokens(key, rules)
  local tokens = {}
  for i, rule in ipairs(rules) do
    local left, at = string.match(call('HGET', key, ruleName(rule)) or '', '^(%S+) (%d+)$')
    tokens[i] = left and math.min(rule.burst, left + math.max(0, now - at) * rule.limit / rule.per) or rule.burst
  end
  return tokens
end

-- How many milliseconds until every bucket holds `cost`.
local function waitForTokens(rules, tokens, cost)
  local wait = 0
  for i, rule in ipairs(rules) do
    wait = math.max(wait, math.ceil((cost - tokens[i]) * rule.per / rule.limit))
  end
  return wait
end

local function spendTokens(key, rules, tokens, cost)
  local fullIn = call('PTTL', key)
  for i, rule in ipairs(rules) do
    local left = tokens[i] - cost
    call('HSET', key, ruleName(rule), string.format('%.17g %.0f', left, now))
    fullIn = math.max(fullIn, 1, math.ceil((rule.burst - left) * rule.per / rule.limit))
  end
  call('PEXPIRE', key, int(fullIn))
end
