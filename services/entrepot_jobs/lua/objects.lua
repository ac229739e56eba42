-- Blobs whose bytes are in the object store. The id of one is "xRANDOM_SIZE". See objects.py.
--
-- Every object is either referred to, or in `garbage` with the time at which it may be deleted. It
-- enters that set before it is written, so a crash at any point leaves nothing behind for good.

local RESERVED_MILLISECONDS = 3600000
-- A Redis that fails over loses its last writes, and may then refer again to what it had dropped.
local DROPPED_MILLISECONDS = 10000

local function object_size(id)
  return tonumber(string.match(id, '^x%x+_(%d+)$') or '')
end

local function delete_object_in(milliseconds, id)
  call('ZADD', key('garbage'), now + milliseconds, id)
end

local function is_reserved(id)
  return tonumber(call('ZSCORE', key('garbage'), id) or 0) > now
end

-- The name of this service's folder in the store, and whether that has been made.
function scripts.object_folder()
  local proposed, is_made = unpack(ARGV)
  call('HSETNX', key('store'), 'folder', proposed)
  if is_made == '1' then call('HSET', key('store'), 'made', 1) end
  return call('HMGET', key('store'), 'folder', 'made')
end

function scripts.reserve_object()
  raise_format()
  delete_object_in(RESERVED_MILLISECONDS, ARGV[1])
  return call('HGET', key('store'), 'folder')
end

function scripts.garbage()
  return call('ZRANGE', key('garbage'), '-inf', now, 'BYSCORE', 'LIMIT', 0, 100)
end

function scripts.forget_objects()
  call('ZREM', key('garbage'), unpack(ARGV))
end

-- Takes objects that are in the store, and marks those that Redis has no record of.
function scripts.mark_orphans()
  local orphans = 0
  for _, id in ipairs(ARGV) do
    if call('HEXISTS', key('blobs'), id) == 0 and not call('ZSCORE', key('garbage'), id) then
      delete_object_in(0, id)
      orphans = orphans + 1
    end
  end
  return orphans
end
