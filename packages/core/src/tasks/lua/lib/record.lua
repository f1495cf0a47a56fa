-- A task's record: `<stamp><options JSON>\t<metadata JSON>\n<payload>`. All after the stamp is the "body".
-- The stamp has a fixed width, so that it can change without the payload being copied:
-- `v1 <enqueued at> <ready at> <failures> <lost leases> <+ if the task has details, else -> `.
--@include queues/frame

local STAMP_BYTES = 42
local HEAVY_BYTES = 16384
local decodedOptions = {}
local timeTexts = {}

local function recordKey(id)
  return base .. 'task:' .. id
end

local function detailsKey(id)
  return base .. 'details:' .. id
end

-- Printing a number is slow, and the tasks of a batch mostly have the same times.
local function timeText(time)
  timeTexts[time] = timeTexts[time] or string.format('%013.0f', time)
  return timeTexts[time]
end

local function stampOf(task)
  local failures, lost = math.min(task.failures, 999999), task.lost
  local counts = failures + lost == 0 and '000000 0' or string.format('%06.0f %.0f', failures, lost)
  local mark = task.hasDetails and ' + ' or ' - '
  return 'v1 ' .. timeText(task.enqueuedAt) .. ' ' .. timeText(task.readyAt) .. ' ' .. counts .. mark
end

-- The stamp of a new task that is ready now.
local function freshStamp()
  local time = timeText(now)
  return 'v1 ' .. time .. ' ' .. time .. ' 000000 0 - '
end

-- The table is shared by all tasks with the same options: never change it.
local function decodeOptions(text)
  if decodedOptions[text] == nil then
    local ok, options = pcall(cjson.decode, text)
    decodedOptions[text] = ok and type(options) == 'table' and type(options.type) == 'string' and options
  end
  return decodedOptions[text]
end

local function newTask(id, options)
  return { id = id, options = options, enqueuedAt = now, readyAt = now, failures = 0, lost = 0, hasDetails = false }
end

-- The stamp and the options of a record, as text and decoded. Nil if there is none; no options if they cannot be read.
local function readHead(id)
  local head = redis.pcall('GETRANGE', recordKey(id), '0', '511')
  if type(head) ~= 'string' or head == '' then
    return nil
  end
  local tab = string.find(head, '\t', 1, true)
  if #head == 512 and not tab then
    head = call('GETRANGE', recordKey(id), '0', '65535')
    tab = string.find(head, '\t', 1, true)
  end
  return head, tab and string.find(head, '^v1 ') and decodeOptions(string.sub(head, STAMP_BYTES + 1, tab - 1))
end

-- Cheaper than `loadTask` for a caller that needs no more.
local function loadOptions(id)
  local head, options = readHead(id)
  return head and (options or {})
end

-- Reads a task without its payload; nil if it has no record. One that cannot be read has no options and is `opaque`:
-- it moves between states like any other, and its bytes are left alone.
local function loadTask(id)
  local head, options = readHead(id)
  if not head then
    return nil
  end
  local enqueuedAt, readyAt, failures, lost, mark = string.match(head, '^v1 (%d+) (%d+) (%d+) (%d) (.) ')
  if not (options and mark) then
    local task = newTask(id, {})
    task.opaque, task.hasDetails = true, true
    return task
  end
  return {
    id = id,
    options = options,
    enqueuedAt = tonumber(enqueuedAt),
    readyAt = tonumber(readyAt),
    failures = tonumber(failures),
    lost = tonumber(lost),
    hasDetails = mark == '+',
  }
end

-- A queue that has held a large record measures each one it leases, to keep replies small.
local function noteSize(bytes)
  if bytes > HEAVY_BYTES then
    setMeta('heavy', '1')
  end
end

local function writeRecord(task, body)
  call('SET', recordKey(task.id), stampOf(task) .. body)
  noteSize(#body)
end

local function restamp(task)
  if not task.opaque then
    call('SETRANGE', recordKey(task.id), '0', stampOf(task))
  end
end

local function readBody(task)
  return string.sub(call('GET', recordKey(task.id)), STAMP_BYTES + 1)
end

-- Returns the options' text, the metadata's text and the payload.
local function splitBody(body)
  local tab = string.find(body, '\t', 1, true)
  local newline = string.find(body, '\n', tab, true) or #body + 1
  return string.sub(body, 1, tab - 1), string.sub(body, tab + 1, newline - 1), string.sub(body, newline + 1)
end

-- Rewrites a record. `changes` holds options (cjson.null removes one); `payload` and `metadata` may be nil.
local function amend(task, changes, payload, metadata)
  local text, oldMetadata, oldPayload = splitBody(readBody(task))
  if next(changes) then
    task.options = cjson.decode(text)
    for name, value in pairs(changes) do
      task.options[name] = value ~= cjson.null and value or nil
    end
    text = cjson.encode(task.options)
  end
  writeRecord(task, text .. '\t' .. (metadata or oldMetadata) .. '\n' .. (payload or oldPayload))
end

-- Sets fields of the task's details: history, result, progress. The mark tells a server that there is more to delete.
local function annotate(task, ...)
  call('HSET', detailsKey(task.id), ...)
  if not task.hasDetails then
    task.hasDetails = true
    restamp(task)
  end
end

local function readDetail(task, field)
  return task.hasDetails and call('HGET', detailsKey(task.id), field)
end

local function erase(id)
  call('UNLINK', recordKey(id), detailsKey(id))
end

local function priorityOf(task)
  return task.options.priority or 'normal'
end

local function levelOf(priority)
  for level, name in ipairs(PRIORITIES) do
    if name == priority then
      return level
    end
  end
  return 3
end
