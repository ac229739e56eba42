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
  if id and call('HINCRBY', key('blobs'), id, -1) <= 0 then
    charge(caller, -call('STRLEN', key('blob', id)))
    call('HDEL', key('blobs'), id)
    call('UNLINK', key('blob', id))
  end
end

local function attach(record, part, ref)
  local id, before = parse_reference(ref), record[part]
  if id and call('HINCRBY', key('blobs'), id, 1) == 1 then
    call('PERSIST', key('blob', id))
    charge(record.caller, call('STRLEN', key('blob', id)))
  end
  save(record, {[part] = ref})
  drop(before, record.caller)
end

-- The last piece of an upload comes with the script that uses it. Check first, and complete later.
local function check_upload(ref, last_piece)
  local id, _, size = parse_reference(ref)
  if id and call('STRLEN', key('blob', id)) + #last_piece ~= size then refuse('UPLOAD', 'lost') end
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
  for _, id in ipairs(ARGV) do
    if call('HEXISTS', key('blobs'), id) == 0 then call('UNLINK', key('blob', id)) end
  end
end
