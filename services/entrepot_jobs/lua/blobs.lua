-- Large values. A blob never changes, travels in pieces, and is freed with its last reference. Its
-- caller pays for it once. A reference is "ID:OFFSET:SIZE", or "" for nothing. See blobs.py.

local PARTS = {'problem', 'scenario', 'futures', 'start', 'result', 'offer'}
-- An upload that nothing refers to yet is dropped after this long a silence.
local UPLOAD_MILLISECONDS = 60000

local function parse_reference(ref)
  local id, offset, size = string.match(ref, '^(.+):(%d+):(%d+)$')
  return id, tonumber(offset), tonumber(size)
end

local function drop(ref, caller)
  local id = parse_reference(ref or '')
  if not id or call('HINCRBY', key('blobs'), id, -1) > 0 then return end
  call('HDEL', key('blobs'), id)
  if object_size(id) then
    charge(caller, -object_size(id), 'objects')
    delete_object_in(DROPPED_MILLISECONDS, id)
  else
    charge(caller, -call('STRLEN', key('blob', id)))
    call('UNLINK', key('blob', id))
  end
end

local function keep(id, caller)
  if object_size(id) then
    call('ZREM', key('garbage'), id)
    charge(caller, object_size(id), 'objects')
  else
    call('PERSIST', key('blob', id))
    charge(caller, call('STRLEN', key('blob', id)))
  end
end

local function attach(record, part, ref)
  local id, before = parse_reference(ref), record[part]
  if id and call('HINCRBY', key('blobs'), id, 1) == 1 then keep(id, record.caller) end
  save(record, {[part] = ref})
  drop(before, record.caller)
end

-- Frees an upload, unless something has come to refer to it.
local function discard(id)
  if id == '' or call('HEXISTS', key('blobs'), id) == 1 then return end
  if object_size(id) then delete_object_in(0, id) else call('UNLINK', key('blob', id)) end
end

-- The last piece of an upload comes with the script that uses it. Check first, and complete later.
local function check_upload(ref, last_piece)
  local id, _, size = parse_reference(ref)
  if not id then return end
  local is_whole = call('STRLEN', key('blob', id)) + #last_piece == size
  if object_size(id) then is_whole = is_reserved(id) end
  if not is_whole then refuse('UPLOAD', 'lost') end
end

local function complete_upload(ref, last_piece)
  raise_format()
  if last_piece ~= '' then call('APPEND', key('blob', (parse_reference(ref))), last_piece) end
  return ref
end

-- Format 1 kept each value in the hash KIND:ID:input or :output, from where the first reader moves it.
local function reference(record, part)
  if record[part] then return record[part] end
  local home = key(record.kind, record.id, part == 'result' and 'output' or 'input')
  local value = call('HGET', home, part)
  if not value or value == '' then return '' end
  attach(record, part, complete_upload(record.id .. part .. ':0:' .. #value, value))
  call('HDEL', home, part)
  return record[part]
end

local function add_piece(id, piece)
  call('APPEND', key('blob', id), piece)
  call('PEXPIRE', key('blob', id), UPLOAD_MILLISECONDS)
end

local function piece_of(id, offset, size)
  return call('GETRANGE', key('blob', id), offset, offset + size - 1)
end

function scripts.submit_piece()
  add_piece(unpack(ARGV))
end

function scripts.piece()
  return piece_of(unpack(ARGV))
end

function scripts.discard()
  for _, id in ipairs(ARGV) do discard(id) end
end
