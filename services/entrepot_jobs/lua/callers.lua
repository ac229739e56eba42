-- What a gateway asks for on a caller's behalf. See store.py.

local function refuse(code, message)
  error(redis.error_reply(code .. ' ' .. message))
end

-- Another caller's record is as good as absent.
local function owned(caller, kind, id)
  local record = load(kind, id)
  if not record or record.caller ~= caller then refuse('NOT_FOUND', kind) end
  return record
end

local function fields_of(kind, id)
  return call('HGETALL', key(kind, id))
end

local function describe(kind, id)
  local rows = {fields_of(kind, id)}
  if kind == 'batch' then
    for i, job in ipairs(jobs_of({kind = kind, id = id})) do rows[i + 1] = fields_of('job', job) end
  end
  return rows
end

-- Returns the id of an earlier submission with this request id, or else makes room for a new one.
local function admit(caller, kind, id, request, digest, jobs, limit)
  local request_key = request ~= '' and key('caller', caller, 'request', request) or nil
  if request_key then
    local earlier = call('HMGET', request_key, 'digest', 'id')
    if earlier[1] == kind .. digest then return earlier[2] end
    if earlier[1] then refuse('CONFLICT', kind) end
  end
  local unfinished = tonumber(call('HGET', key('quota'), caller) or 0)
  if unfinished + jobs > tonumber(limit) then refuse('QUOTA', unfinished) end
  call('SET', key('format'), FORMAT)
  call('ZADD', index_of(kind, caller), count('serial'), id)
  if request_key then
    call('HSET', request_key, 'digest', kind .. digest, 'id', id)
    call('HSET', key(kind, id), 'request', request_key)
  end
end

local scripts = {}

function scripts.submit_job()
  local caller, id, request, digest, limit, spec, problem, start = unpack(ARGV)
  local earlier = admit(caller, 'job', id, request, digest, 1, limit)
  if earlier then return describe('job', earlier) end
  call('HSET', key('job', id, 'input'), 'problem', problem, 'start', start)
  enqueue(create_job(id, caller, {spec = spec}))
  issue_ticket()
  return describe('job', id)
end

function scripts.submit_batch()
  local HEAD, EACH = 9, 5
  local caller, id, request, digest, limit, spec, problem, start, warm = unpack(ARGV, 1, HEAD)
  local earlier = admit(caller, 'batch', id, request, digest, (#ARGV - HEAD) / EACH, limit)
  if earlier then return describe('batch', earlier) end
  local base, refused = ARGV[HEAD + 1], {}
  save({kind = 'batch', id = id}, {caller = caller, spec = spec, created = now, base = base, warm = warm})
  call('HSET', key('batch', id, 'input'), 'problem', problem)
  call('HSET', key('job', base, 'input'), 'start', start)
  for i = HEAD + 1, #ARGV, EACH do
    local job_id, job_spec, scenario, held, ending = unpack(ARGV, i, i + EACH - 1)
    local job = create_job(job_id, caller, {spec = job_spec, batch = id})
    call('RPUSH', key('batch', id, 'jobs'), job_id)
    call('HSET', key('job', job_id, 'input'), 'scenario', scenario)
    if ending ~= '' then
      refused[#refused + 1] = {job, ending}
    elseif held == '1' then
      call('RPUSH', key('batch', id, 'held'), job_id)
    else
      enqueue(job)
    end
  end
  announce_batch(load('batch', id))
  for _, pair in ipairs(refused) do finish(pair[1], FAILED, pair[2]) end
  issue_ticket()
  return describe('batch', id)
end

function scripts.get()
  local record = owned(unpack(ARGV))
  return describe(record.kind, record.id)
end

function scripts.list()
  local caller, kind, before, size = unpack(ARGV)
  local page = call('ZRANGE', index_of(kind, caller), before, '-inf', 'BYSCORE', 'REV', 'LIMIT', 0, size, 'WITHSCORES')
  local rows = {}
  for i = 1, #page, 2 do rows[#rows + 1] = {page[i + 1], fields_of(kind, page[i])} end
  return rows
end

function scripts.events()
  local caller, kind, id, after, size = unpack(ARGV)
  local record, stream = owned(caller, kind, id), key(kind, id, 'events')
  local page = call('XRANGE', stream, after .. '-1', '+', 'COUNT', size)
  if #page == 0 and record.ended then return call('XREVRANGE', stream, '+', '-', 'COUNT', 1) end
  return page
end

function scripts.results()
  local caller, kind, id, part = unpack(ARGV)
  local rows = {}
  for i, job in ipairs(jobs_of(owned(caller, kind, id))) do
    rows[i] = {fields_of('job', job), call('HGET', key('job', job, 'output'), part) or ''}
  end
  return rows
end

local function inputs_of(job)
  local own = call('HMGET', key('job', job.id, 'input'), 'problem', 'scenario')
  if not job.batch then return {own[1], '', ''} end
  local base = call('HGET', key('batch', job.batch), 'base')
  local base_ended = call('HEXISTS', key('job', base), 'ended') == 1
  return {
    call('HGET', key('batch', job.batch, 'input'), 'problem'),
    own[2],
    base_ended and call('HGET', key('job', base, 'output'), 'outline') or '',
  }
end

function scripts.inputs()
  return inputs_of(owned(unpack(ARGV)))
end

function scripts.cancel()
  local record = owned(unpack(ARGV))
  cancel(record)
  issue_ticket()
  return describe(record.kind, record.id)
end

function scripts.delete()
  local caller, kind, id, force = unpack(ARGV)
  local record = owned(caller, kind, id)
  if record.batch then refuse('IN_BATCH', record.batch) end
  if not record.ended and force ~= '1' then refuse('UNFINISHED', kind) end
  erase(record)
end

-- Erases a few of the records that ended too long ago, and says how many.
function scripts.expire()
  local names = call('ZRANGE', key('ended'), '-inf', now - tonumber(ARGV[1]), 'BYSCORE', 'LIMIT', 0, 10)
  for _, name in ipairs(names) do
    local record = load(string.match(name, '(%a+):(.+)'))
    if record then erase(record) else call('ZREM', key('ended'), name) end
  end
  return #names
end
