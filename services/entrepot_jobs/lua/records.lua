-- The stored data, format 1. Every key starts with "entrepot:"; times are milliseconds by Redis's clock.
--
--   format                     the version of all this
--   job:ID, batch:ID           hashes of small fields; `spec`, `progress` and `ending` are protobuf
--   job:ID:input               problem, start and scenario;  batch:ID:input has the shared problem
--   job:ID:output              the best result, and its outline for comparisons
--   job:ID:events              a stream whose ids are sequence numbers; batch:ID:events likewise
--   batch:ID:jobs, :held       its jobs in order, and those that wait for the base to end
--   caller:NAME:jobs, :batches sorted by serial number, for listing
--   caller:NAME:request:HASH   what a request id was used for
--   turns, caller:NAME:turns   the fair queue; caller:NAME:line and batch:ID:line hold job ids
--   unfinished                 the set of queued and running jobs, which autoscalers count
--   quota                      how many of those each caller has
--   leases, ended              running jobs by the end of their lease; records by the time they ended
--   totals                     counters, for metrics among others
--   tickets                    Celery's queue

local FORMAT = '1'
local QUEUED, RUNNING, SUCCEEDED, FAILED, CANCELLED = 'queued', 'running', 'succeeded', 'failed', 'cancelled'
local JOB_FIELDS = {'spec', 'state', 'attempts', 'cancel', 'progress', 'ending', 'created', 'started', 'ended'}
local BATCH_FIELDS = {'cancel', 'started', QUEUED, RUNNING, SUCCEEDED, FAILED, CANCELLED}
-- Each event holds the whole job, so dropping the oldest loses nothing but history.
local JOB_EVENTS, SCENARIO_EVENTS = 10000, 50

local call = redis.call

local function key(...)
  return 'entrepot:' .. table.concat({...}, ':')
end

local stored_format = call('GET', key('format'))
if stored_format and stored_format ~= FORMAT then
  return redis.error_reply('FORMAT Redis holds data of format ' .. stored_format ..
    ', and this version of Entrepot reads format ' .. FORMAT .. '.')
end

local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function load(kind, id)
  local flat = call('HGETALL', key(kind, id))
  if #flat == 0 then return nil end
  local record = {kind = kind, id = id}
  for i = 1, #flat, 2 do record[flat[i]] = flat[i + 1] end
  return record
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

local function pick(into, record, fields, prefix)
  for _, field in ipairs(fields) do
    if record[field] then
      into[#into + 1] = prefix .. field
      into[#into + 1] = record[field]
    end
  end
  return into
end

local function append_event(record, fields, keep)
  local stream = key(record.kind, record.id, 'events')
  local sequence = call('HINCRBY', key(record.kind, record.id), 'sequence', 1)
  call('XADD', stream, sequence .. '-0', unpack(fields))
  if keep and sequence > keep then call('XTRIM', stream, 'MAXLEN', keep) end
  call('PUBLISH', key('news'), record.kind .. ':' .. record.id)
  return sequence
end

local function announce_batch(batch, job)
  local fields = job and pick({}, job, JOB_FIELDS, '') or {}
  if not job and batch.ended then fields = {'final', 1} end
  return append_event(batch, pick(fields, batch, BATCH_FIELDS, 'batch_'))
end

local function announce_job(job)
  local fields = pick(job.ended and {'final', 1} or {}, job, JOB_FIELDS, '')
  append_event(job, fields, job.batch and SCENARIO_EVENTS or JOB_EVENTS)
end

-- Tells the job's watchers and its batch's. A batch's stream is never trimmed, lest a job's end be
-- missed; instead each report of progress gives way to the job's next event.
local function announce(job, is_progress)
  announce_job(job)
  if not job.batch then return end
  local sequence = announce_batch(load('batch', job.batch), job)
  if job.passing and job.passing ~= '' then
    call('XDEL', key('batch', job.batch, 'events'), job.passing .. '-0')
  end
  save(job, {passing = is_progress and sequence or ''})
end
