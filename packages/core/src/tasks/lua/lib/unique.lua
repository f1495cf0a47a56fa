-- Unique tasks. The lock `unique:<name>` holds the id of the task that duplicates meet.
--@include tasks/finish

local function lockUnique(task, intent)
  call('SET', uniqueKey(task.options.unique), task.id, 'PX', int(intent.ttl))
end

-- Gives the survivor the newcomer's payload, and the higher of their priorities.
local function overwrite(survivor, state, newcomer, body, changes, debounce)
  local raises = levelOf(priorityOf(newcomer)) < levelOf(priorityOf(survivor))
  local moves = debounce and state ~= 'waiting'
  -- Lining up again would cost an ordered task its place, and priority does not reorder those anyway.
  local linesUpAgain = state == 'pending' and raises and not survivor.options.ordered
  if raises and (state ~= 'pending' or moves or linesUpAgain) then
    changes.priority = priorityOf(newcomer)
  end
  if moves or linesUpAgain then
    detach(survivor, state)
  end
  if moves then
    survivor.readyAt = newcomer.readyAt
  end
  local _, _, payload = splitBody(body)
  amend(survivor, changes, payload)
  if moves or linesUpAgain then
    place(survivor)
  end
end

-- Returns a verdict and the survivor's id, or nil if the newcomer is to be stored.
-- 'merge' asks the caller to merge the two payloads and come back with the digest of the one it read.
local function meetDuplicate(newcomer, intent, body)
  local id = call('GET', uniqueKey(newcomer.options.unique))
  if not id then
    return intent.merged and 'merge' or nil
  end
  local survivor = loadTask(id)
  local state = survivor and not survivor.opaque and stateOf(survivor)
  local gone = not state or isFinished(state)
  local overwrites = intent.onConflict ~= 'ignore'
  -- A task that has started can no longer take a new payload, so unless throttled the newcomer runs after all.
  if (gone or (overwrites and state == 'active')) and not newcomer.options.throttle then
    return intent.merged and 'merge' or nil
  elseif gone then
    return 'duplicate', id
  end

  local changes = {}
  if (newcomer.options.retention or 0) > (survivor.options.retention or 0) then
    changes.retention = newcomer.options.retention
  end
  if overwrites and state ~= 'active' then
    if intent.onConflict == 'merge' then
      local _, _, payload = splitBody(readBody(survivor))
      if intent.merged ~= redis.sha1hex(payload) then
        return 'merge', id
      end
    end
    overwrite(survivor, state, newcomer, body, changes, intent.onConflict == 'debounce')
    if intent.onConflict == 'debounce' and not newcomer.options.throttle then
      lockUnique(survivor, intent)
    end
  elseif next(changes) then
    amend(survivor, changes)
  end
  return 'duplicate', id
end
