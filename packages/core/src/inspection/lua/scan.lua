-- The next ids in a state other than `active`. A state is one or more lanes: a sorted set, or for `pending` the list
-- and the sorted set of each priority. An id's mark is its position in a list or its score in a sorted set.
-- Replies nil at the end, or { lane, ids, marks, last id, last mark }. The last entry looked at may be a stale one.
--@include tasks/pending
local state, count, descending = ARGV[2], tonumber(ARGV[3]), ARGV[4] == 'desc'
local fromLane, fromMark, fromId = tonumber(ARGV[5]), tonumber(ARGV[6]), ARGV[7] -- all '' to begin

-- Lua's own `<` follows the server's locale, and sorted sets do not.
local function bytesBefore(a, b)
  for i = 1, math.min(#a, #b) do
    if string.byte(a, i) ~= string.byte(b, i) then
      return string.byte(a, i) < string.byte(b, i)
    end
  end
  return #a < #b
end

-- The rank that the cursor's entry has, or would have if it were still there, and whether it is.
local function rankOf(key, score)
  if tonumber(call('ZSCORE', key, fromId)) == score then
    return call('ZRANK', key, fromId), true
  end
  local low, high = call('ZCOUNT', key, '-inf', '(' .. ARGV[6]), call('ZCOUNT', key, '-inf', ARGV[6])
  while low < high do
    local middle = math.floor((low + high) / 2)
    if bytesBefore(call('ZRANGE', key, middle, middle)[1], fromId) then
      low = middle + 1
    else
      high = middle
    end
  end
  return low, false
end

-- The indexes to read, given the first one after the cursor and the last one before it.
local function window(size, after, before)
  if descending then
    local last = math.min(before or size - 1, size - 1)
    return math.max(0, last - count + 1), last
  end
  local first = math.max(after or 0, 0)
  return first, math.min(first + count, size) - 1
end

local function readSortedSet(key, score)
  local after, before
  if score then
    local rank, present = rankOf(key, score)
    after, before = present and rank + 1 or rank, rank - 1
  end
  local first, last = window(call('ZCARD', key), after, before)
  local flat, entries = first <= last and call('ZRANGE', key, first, last, 'WITHSCORES') or {}, {}
  for i = 1, #flat, 2 do
    entries[#entries + 1] = { id = flat[i], mark = flat[i + 1] }
  end
  return entries
end

local function readList(priority, position)
  local key, head, entries = pendingKey(priority), metaNumber('head:' .. priority), {}
  local first, last = window(call('LLEN', key), position and position - head + 1, position and position - head - 1)
  for i, id in ipairs(first <= last and call('LRANGE', key, first, last) or {}) do
    local at = head + first + i - 1
    entries[i] = { id = id, mark = int(at), stale = isStale(priority, id, at) }
  end
  return entries
end

local function readLane(lane, mark)
  local priority = PRIORITIES[math.ceil(lane / 2)]
  if state ~= 'pending' then
    return readSortedSet(base .. state, mark)
  end
  return lane % 2 == 1 and readList(priority, mark) or readSortedSet(base .. 'keyed:' .. priority, mark)
end

local function reply(lane, entries)
  local ids, marks, entry = {}, {}, nil
  for i = 1, #entries do
    entry = entries[descending and #entries + 1 - i or i]
    if not entry.stale then
      ids[#ids + 1], marks[#marks + 1] = entry.id, entry.mark
    end
  end
  return { lane, table.concat(ids, '\n'), table.concat(marks, '\n'), entry.id, entry.mark }
end

return run(function()
  local lanes = state == 'pending' and #PRIORITIES * 2 or 1
  local first = math.min(lanes, fromLane or (descending and lanes or 1))
  for lane = first, descending and 1 or lanes, descending and -1 or 1 do
    local entries = readLane(lane, lane == fromLane and fromMark or nil)
    if #entries > 0 then
      return reply(lane, entries)
    end
  end
  return false
end)
