-- A job's changes of state.

local function move(job, state)
  if job.batch then
    if job.state then call('HINCRBY', key('batch', job.batch), job.state, -1) end
    call('HINCRBY', key('batch', job.batch), state, 1)
  end
  save(job, {state = state})
end

local function create_job(id, caller, fields)
  local job = {kind = 'job', id = id}
  fields.caller, fields.created, fields.queued = caller, now, now
  save(job, fields)
  move(job, QUEUED)
  call('SADD', key('unfinished'), id)
  call('HINCRBY', key('quota'), caller, 1)
  announce_job(job)
  return job
end

local function end_lease(job)
  call('ZREM', key('leases'), job.id)
  save(job, {holder = ''})
end

local function settle_batch(job)
  local batch = load('batch', job.batch)
  if job.id == batch.base then
    local held = key('batch', batch.id, 'held')
    for _, id in ipairs(call('LRANGE', held, 0, -1)) do enqueue(load('job', id)) end
    call('DEL', held)
  end
  if tonumber(batch[QUEUED]) + tonumber(batch[RUNNING] or 0) == 0 then
    save(batch, {ended = now})
    call('ZADD', key('ended'), now, 'batch:' .. batch.id)
    announce_batch(batch)
  end
end

-- The only way into a final state. `ending` is a Job that holds the outcome or the failure.
local function finish(job, state, ending, outcome)
  if job.state == QUEUED then withdraw(job) else end_lease(job) end
  move(job, state)
  save(job, {ended = now, ending = ending})
  call('SREM', key('unfinished'), job.id)
  if call('HINCRBY', key('quota'), job.caller, -1) == 0 then
    call('HDEL', key('quota'), job.caller)
    call('DEL', key('caller', job.caller, 'turns'))
    call('LREM', key('turns'), 1, job.caller)
  end
  count('ended:' .. state .. ':' .. (outcome or (job.has_plan and 'feasible' or 'no_plan')))
  announce(job)
  if job.batch then settle_batch(job) else call('ZADD', key('ended'), now, 'job:' .. job.id) end
end

-- Takes a running job from its worker. With `failure`, the attempt counts towards the cap.
local function hand_back(job, reason, failure)
  if failure then save(job, {failures = (job.failures or 0) + 1}) end
  if job.cancel then return finish(job, CANCELLED) end
  if failure and job.failures >= tonumber(job.max_attempts) then return finish(job, FAILED, failure) end
  end_lease(job)
  move(job, QUEUED)
  save(job, {queued = now})
  enqueue(job, true)
  count('retries:' .. reason)
  announce(job)
end

local function cancel_job(job)
  if job.ended or job.cancel then return end
  save(job, {cancel = 1})
  if job.state == QUEUED then finish(job, CANCELLED) else announce(job) end
end

local function jobs_of(record)
  return record.kind == 'job' and {record.id} or call('LRANGE', key('batch', record.id, 'jobs'), 0, -1)
end

local function cancel(record)
  if record.ended then return end
  if record.kind == 'batch' then save(record, {cancel = 1}) end
  for _, id in ipairs(jobs_of(record)) do cancel_job(load('job', id)) end
end

local function index_of(kind, caller)
  return key('caller', caller, kind == 'job' and 'jobs' or 'batches')
end

local function erase(record)
  if record.kind == 'batch' and not record.ended then save(record, {cancel = 1}) end
  for _, id in ipairs(jobs_of(record)) do
    if call('SISMEMBER', key('unfinished'), id) == 1 then finish(load('job', id), CANCELLED) end
    call('UNLINK', key('job', id), key('job', id, 'input'), key('job', id, 'output'), key('job', id, 'events'))
  end
  local name = record.kind .. ':' .. record.id
  call('UNLINK', key(name), key(name, 'input'), key(name, 'events'), key(name, 'jobs'))
  call('LREM', key('caller', record.caller, 'turns'), 1, key(name, 'line'))
  call('ZREM', index_of(record.kind, record.caller), record.id)
  call('ZREM', key('ended'), name)
  if record.request then call('DEL', record.request) end
end
