-- What a gateway reads, cancels and deletes on a caller's behalf. See store.py.

-- Redis does nothing else while a script runs, so long lists are read a page at a time.
local PAGE, SCANNED = 10, 100

-- Another caller's record is as good as absent, except to an operator. No name is written as "*".
local function owned(caller, kind, id)
  local record = load(kind, id)
  if not record or (record.caller ~= caller and caller ~= '*') then refuse('NOT_FOUND', kind) end
  return record
end

local function request_key(caller, request)
  return key('caller', caller, 'request', request)
end

local function members(batch_id, from, describe)
  local rows = {}
  for i, id in ipairs(call('LRANGE', key('batch', batch_id, 'jobs'), from, from + PAGE - 1)) do
    local job = load('job', id)
    rows[i] = job and describe(job) or {}
  end
  return rows
end

local function shown(job)
  return pick({}, job, JOB_FIELDS, '')
end

-- A record's fields; then for a job its place in the line, and for a batch its first jobs and their count.
local function describe(record)
  if record.kind == 'job' then return {fields_of('job', record.id), position(record)} end
  return {fields_of(record.kind, record.id), members(record.id, 0, shown), call('LLEN', key('batch', record.id, 'jobs'))}
end

function scripts.get()
  return describe(owned(unpack(ARGV)))
end

function scripts.members()
  local batch = owned(unpack(ARGV))
  return {members(batch.id, ARGV[4], shown), call('LLEN', key('batch', batch.id, 'jobs'))}
end

function scripts.outlines()
  local batch = owned(unpack(ARGV))
  local rows = members(batch.id, ARGV[4], function(job)
    return {shown(job), outline_of(job, 'outline'), outline_of(job, 'offer_outline')}
  end)
  return {rows, call('LLEN', key('batch', batch.id, 'jobs'))}
end

local function state_of(record)
  if record.kind == 'job' then return record.state end
  if record.ended then return record.cancel and CANCELLED or SUCCEEDED end
  return record.started and RUNNING or QUEUED
end

local function passes(record, filter)
  for _, label in ipairs(filter.labels) do
    if not string.find(record.labels or '', label, 1, true) then return false end
  end
  return not next(filter.states) or filter.states[state_of(record)]
end

-- Returns records with their serial numbers, the number to go on from (nil at the end), and how
-- many were looked at.
function scripts.list()
  local caller, kind, before, filter = ARGV[1], ARGV[2], ARGV[3], cjson.decode(ARGV[4])
  local index, page, rows = index_of(kind, caller), {}, {}
  if filter.request == '' then
    page = call('ZRANGE', index, before, '-inf', 'BYSCORE', 'REV', 'LIMIT', 0, SCANNED, 'WITHSCORES')
  else
    local id = call('HGET', request_key(caller, filter.request), 'id')
    local serial = id and call('ZSCORE', index, id)
    if serial then page = {id, serial} end
  end
  for i = 1, #page, 2 do
    local record = load(kind, page[i])
    if record and passes(record, filter) then rows[#rows + 1] = {page[i + 1], fields_of(kind, page[i])} end
    if #rows == PAGE or i + 1 == 2 * SCANNED then return {rows, page[i + 1], (i + 1) / 2} end
  end
  return {rows, false, #page / 2}
end

function scripts.events()
  local caller, kind, id, after, size = unpack(ARGV)
  local record, stream = owned(caller, kind, id), key(kind, id, 'events')
  local page = call('XRANGE', stream, after .. '-1', '+', 'COUNT', size)
  if #page == 0 and record.ended then page = call('XREVRANGE', stream, '+', '-', 'COUNT', 1) end
  -- A job's final event shows the plan that it has now, as every other call does.
  local last = page[#page]
  if last and last[2][1] == 'final' then pick(last[2], record, OFFER_FIELDS, '') end
  return page
end

function scripts.result()
  local job = owned(unpack(ARGV))
  return {shown(job), reference(job, 'result'), job.offer or ''}
end

function scripts.inputs()
  return inputs_of(owned(unpack(ARGV)))
end

function scripts.cancel()
  cancel(owned(unpack(ARGV)))
  issue_ticket()
  return scripts.get()
end

-- Returns how many jobs went.
function scripts.delete()
  local caller, kind, id, force = unpack(ARGV)
  local record = owned(caller, kind, id)
  if record.batch then refuse('IN_BATCH', record.batch) end
  if kind ~= 'network' and not record.ended and force ~= '1' then refuse('UNFINISHED', kind) end
  local jobs = #jobs_of(record)
  erase(record)
  return jobs
end

-- Erases a record that ended too long ago, and says whether there was one.
function scripts.expire()
  local name = call('ZRANGE', key('ended'), '-inf', now - tonumber(ARGV[1]), 'BYSCORE', 'LIMIT', 0, 1)[1]
  if not name then return 0 end
  local record = load(string.match(name, '(%a+):(.+)'))
  if record then erase(record) else call('ZREM', key('ended'), name) end
  return 1
end
