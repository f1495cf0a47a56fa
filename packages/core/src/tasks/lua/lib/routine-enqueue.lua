-- An enqueue of tasks that only have to join one list. `routine.lua` says why it calls next to no helpers.
--@include queues/routine
--@include tasks/record
--@include tasks/parcels

local function routineEnqueue(parcels)
  -- The route of the first parcel: a priority, or else an intent.
  local priority = string.match(parcels, '^[^\t]+\t(%l+)\t')
  local receipt = priority and not meta.maxPending and routineReceipt()
  if not receipt then
    return nil
  end
  local stamp, taskPrefix = freshStamp(), base .. 'task:'
  local records, ids, count, position = {}, {}, 0, 1
  while position <= #parcels do
    local id, route, body
    id, route, body, position = readParcel(parcels, position)
    if route ~= priority or (#body > HEAVY_BYTES and not meta.heavy) then
      return nil
    end
    count = count + 1
    ids[count], records[count * 2 - 1], records[count * 2] = id, taskPrefix .. id, stamp .. body
  end

  call('MSET', unpack(records))
  -- Servers keep asking while a list has entries, so only the first needs to wake them.
  if call('RPUSH', base .. 'pending:' .. priority, unpack(ids)) == count then
    call('PUBLISH', base .. 'wake', 'work')
  end
  call(unpack(receipt))
  return ''
end
