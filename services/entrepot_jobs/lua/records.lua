-- The stored data, format 3. Every key starts with "entrepot:"; times are milliseconds by Redis's clock.
-- A record is a job, a batch or a network.
--
--   format                     the version of all this
--   job:ID, batch:ID, network:ID
--                              hashes of small fields; `spec`, `progress` and `ending` are protobuf,
--                              and `problem`, `scenario`, `futures`, `start`, `result` and `offer` refer to blobs
--   blob:ID, blobs             large values, and how many references each has: see blobs.lua
--   store, garbage             the object store's folder, and the objects to delete: see objects.lua
--   job:ID:output              the outlines of its result and of its offer, for comparisons
--   job:ID:events              a stream whose ids are sequence numbers; batch:ID:events likewise
--   hedges, job:ID:helpers, job:ID:box:ATTEMPT:HELPER
--                              the running hedges, and their helpers and mail: see hedges.lua
--   batch:ID:jobs              its jobs in order
--   batch:ID:followers, :held  those that wait for the base, and for the other scenarios: see plans.lua
--   batch:ID:output            the outline of the offer that the latter see
--   caller:NAME:jobs, :batches, :networks
--                              sorted by serial number, for listing
--   caller:NAME:request:HASH   what a request id was used for
--   turns, caller:NAME:turns   the fair queue; its lines hold job ids: see queue.lua
--   deadlines                  queued jobs by the time at which they stop waiting
--   unfinished                 the set of queued and running jobs, which autoscalers count
--   wanted                     a list as long as the number of workers that could be used
--   policy, workers            how the workers are shared, and which there are: see fleet.lua
--   owners                     the caller and batch of each of those, in case its hash is lost
--   quota, stored, objects     by caller: how many of those it has, and its bytes here and in the object store
--   leases, ended              running jobs by the end of their lease; records by the time they ended
--   totals                     counters, for metrics among others
--   tickets                    Celery's queue
--
-- Format 1 differs in where large values are, and is converted as it is read: see `reference`.
-- Format 2 is format 3 with no objects, and with no job that has a priority, a size or a deadline.

local FORMAT, READABLE = '3', {['1'] = true, ['2'] = true, ['3'] = true}
local QUEUED, RUNNING, SUCCEEDED, FAILED, CANCELLED = 'queued', 'running', 'succeeded', 'failed', 'cancelled'
local OFFER_FIELDS = {'offer_cost', 'offer_name'}
local JOB_FIELDS = {
  'spec', 'state', 'attempts', 'cancel', 'progress', 'ending', 'created', 'started', 'ended', 'needs',
  unpack(OFFER_FIELDS),
}
local BATCH_FIELDS = {'cancel', 'started', QUEUED, RUNNING, SUCCEEDED, FAILED, CANCELLED}
-- Each event holds the whole job, so dropping the oldest loses nothing but history.
local JOB_EVENTS, SCENARIO_EVENTS = 10000, 50
-- Roughly what Redis spends on a record's keys, and on an event beside its values.
local RECORD_BYTES, EVENT_BYTES = 2000, 100

local call = redis.call

local function key(...)
  return 'entrepot:' .. table.concat({...}, ':')
end

-- A whole number as text. The format for integers has only 32 bits on Windows.
local function whole(number)
  return string.format('%.0f', number)
end

local function refuse(code, message)
  error(redis.error_reply(code .. ' ' .. message))
end

local stored_format = call('GET', key('format'))
if stored_format and not READABLE[stored_format] then
  return redis.error_reply('FORMAT Redis holds data of format ' .. stored_format ..
    ', and this version of Entrepot reads formats up to ' .. FORMAT .. '.')
end

-- Comes before the first write that an earlier release would misread, which then refuses all.
local function raise_format()
  if stored_format ~= FORMAT then call('SET', key('format'), FORMAT) end
  stored_format = FORMAT
end

-- A script is not rolled back, so a command denied halfway would leave half a change. `needs` comes
-- from permissions.py.
local function check_permissions()
  local denied = {}
  for _, command in ipairs(needs()) do
    local is_known, is_allowed = pcall(redis.acl_check_cmd, unpack(command))
    if not (is_known and is_allowed) then denied[#denied + 1] = command[1] end
  end
  if #denied > 0 then refuse('DENIED', table.concat(denied, ',')) end
end

local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function load(kind, id)
  local flat = call('HGETALL', key(kind, id))
  local record = {kind = kind, id = id}
  for i = 1, #flat, 2 do record[flat[i]] = flat[i + 1] end
  return record.spec and record or nil
end

local function fields_of(kind, id)
  return call('HGETALL', key(kind, id))
end

local function save(record, changes)
  local flat = {}
  for field, value in pairs(changes) do
    record[field] = value
    flat[#flat + 1] = field
    flat[#flat + 1] = value
  end
  call('HSET', key(record.kind, record.id), unpack(flat))
end

local function unset(record, field)
  record[field] = nil
  call('HDEL', key(record.kind, record.id), field)
end

-- A protobuf field of up to 16,383 bytes.
local function protobuf_field(number, bytes)
  local length = #bytes < 128 and string.char(#bytes) or string.char(128 + #bytes % 128, math.floor(#bytes / 128))
  return string.char(8 * number + 2) .. length .. bytes
end

-- A job's `ending`: a Job that holds only a Failure.
local function failure_of(code, message)
  return protobuf_field(9, protobuf_field(1, code) .. protobuf_field(2, message))
end

local function count(name, by)
  return call('HINCRBY', key('totals'), name, by or 1)
end

-- Adds to a histogram. BUCKETS comes from metrics.py.
local function observe(name, value)
  local bucket = '+Inf'
  for _, edge in ipairs(BUCKETS[name]) do
    if value <= tonumber(edge) then bucket = edge break end
  end
  count(name .. ':' .. bucket)
  call('HINCRBYFLOAT', key('totals'), name .. ':sum', string.format('%.9f', value))
end

-- `ledger` is "objects" for the object store, and nil for Redis.
local function stored_by(caller, ledger)
  return tonumber(call('HGET', key(ledger or 'stored'), caller) or 0)
end

local function charge(caller, bytes, ledger)
  local name = key(ledger or 'stored')
  if bytes ~= 0 and call('HINCRBY', name, caller, bytes) <= 0 then call('HDEL', name, caller) end
end

-- Charges for bytes that go when the record does.
local function grow(record, bytes)
  call('HINCRBY', key(record.kind, record.id), 'bytes', bytes)
  charge(record.caller, bytes)
end

local function pick(into, record, fields, prefix)
  for _, field in ipairs(fields) do
    if record[field] then
      into[#into + 1] = prefix .. field
      into[#into + 1] = record[field]
    end
  end
  return into
end

local function event_bytes(job)
  return EVENT_BYTES + (job and #job.spec + #(job.progress or '') + #(job.ending or '') or 0)
end

local function append_event(record, fields, bytes, keep)
  local stream = key(record.kind, record.id, 'events')
  local sequence = call('HINCRBY', key(record.kind, record.id), 'sequence', 1)
  call('XADD', stream, sequence .. '-0', unpack(fields))
  if keep and sequence > keep then
    call('XTRIM', stream, 'MAXLEN', keep)
  elseif bytes > 0 then
    grow(record, bytes)
  end
  -- Without this, watchers still read at each heartbeat, so it must never stop a change halfway.
  redis.pcall('PUBLISH', key('news'), record.kind .. ':' .. record.id)
  return sequence
end

-- `mark` is "passing" for a report of progress, and "improved" for a base that took a plan after its end.
local function announce_batch(batch, job, mark)
  local fields = job and pick(mark and {mark, 1} or {}, job, JOB_FIELDS, '') or {}
  if not job and batch.ended then fields = {'final', 1} end
  return append_event(batch, pick(fields, batch, BATCH_FIELDS, 'batch_'), mark == 'passing' and 0 or event_bytes(job))
end

local function announce_job(job)
  local fields = pick(job.ended and {'final', 1} or {}, job, JOB_FIELDS, '')
  append_event(job, fields, event_bytes(job), job.batch and SCENARIO_EVENTS or JOB_EVENTS)
end

-- Tells the job's watchers and its batch's. A batch's stream is never trimmed, lest a job's end be
-- missed; instead each report of progress gives way to the job's next event.
local function announce(job, is_progress)
  announce_job(job)
  local batch = job.batch and load('batch', job.batch)
  if not batch then return end
  local sequence = announce_batch(batch, job, is_progress and 'passing' or nil)
  if job.passing and job.passing ~= '' then
    call('XDEL', key('batch', job.batch, 'events'), job.passing .. '-0')
  end
  save(job, {passing = is_progress and sequence or ''})
end

local scripts = {}
