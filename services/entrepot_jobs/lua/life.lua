-- A job's changes of state.

local function move(job, state)
  if job.batch and call('EXISTS', key('batch', job.batch)) == 1 then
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
  grow(job, RECORD_BYTES)
  call('SADD', key('unfinished'), id)
  call('HSET', key('owners'), id, caller .. ':' .. (job.batch or ''))
  call('HINCRBY', key('quota'), caller, 1)
  announce_job(job)
  return job
end

local function end_lease(job)
  call('ZREM', key('leases'), job.id)
  save(job, {holder = ''})
  unset(job, 'yields_to')
  if job.futures then close_hedge(job) end
end

local function release_all(list)
  for _, id in ipairs(call('LRANGE', list, 0, -1)) do
    local job = load('job', id)
    if job then
      save(job, {queued = now})
      enqueue(job)
    end
  end
  call('DEL', list)
end

-- Queues the jobs whose wait is over: see plans.lua. No offer can better a base that is proven.
local function release_held(batch, unfinished)
  local for_base, for_others = held_list(batch.id, 'base'), held_list(batch.id, 'others')
  if batch.cancel or call('EXISTS', for_base, for_others) == 0 then return end
  local base = load('job', batch.base)
  if base and not base.ended then return end
  release_all(for_base)
  local waiting = call('LLEN', for_others)
  if waiting > 0 and (unfinished <= waiting or (base and base.proven)) then
    freeze_offer(batch, base)
    release_all(for_others)
  end
end

local function settle_batch(job)
  local batch = load('batch', job.batch)
  if not batch then return end
  local unfinished = tonumber(batch[QUEUED]) + tonumber(batch[RUNNING] or 0)
  release_held(batch, unfinished)
  if unfinished == 0 then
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
  if job.start then attach(job, 'start', '') end
  call('SREM', key('unfinished'), job.id)
  if call('SCARD', key('unfinished')) == 0 then call('UNLINK', key('wanted')) end
  call('ZREM', key('deadlines'), job.id)
  call('HDEL', key('owners'), job.id)
  if call('HINCRBY', key('quota'), job.caller, -1) <= 0 then
    call('HDEL', key('quota'), job.caller)
    call('DEL', key('caller', job.caller, 'turns'))
    call('LREM', key('turns'), 1, job.caller)
  end
  count('ended:' .. state .. ':' .. (outcome or (job.has_plan and 'feasible' or 'no_plan')))
  announce(job)
  if job.batch then settle_batch(job) else call('ZADD', key('ended'), now, 'job:' .. job.id) end
end

-- Counts a failed attempt, and returns whether it was the last. A lost worker is seldom the job's
-- fault, so those are counted apart.
local function is_last_failure(job, reason)
  local counter, cap = 'failures', job.max_attempts
  if reason == 'worker_lost' then counter, cap = 'losses', job.max_losses or cap end
  save(job, {[counter] = (job[counter] or 0) + 1})
  return job[counter] >= tonumber(cap)
end

-- Takes a running job from its worker. With `failure`, the attempt counts towards a cap.
local function hand_back(job, reason, failure)
  if job.cancel then return finish(job, CANCELLED) end
  if failure and is_last_failure(job, reason) then return finish(job, FAILED, failure) end
  if reason == 'preempted' then save(job, {preemptions = (job.preemptions or 0) + 1}) end
  local beneficiary = job.yields_to
  end_lease(job)
  move(job, QUEUED)
  save(job, {queued = now, spent = (job.spent or 0) + now - (job.claimed or now)})
  enqueue(job, true)
  if beneficiary and call('LREM', key('turns'), 1, beneficiary) > 0 then join(key('turns'), beneficiary) end
  count('retries:' .. reason)
  announce(job)
end

local function fail_overdue(job)
  finish(job, FAILED, failure_of('WAITED_TOO_LONG', 'No worker took the job within the time that it could wait.'))
end

local function cancel_job(job)
  if not job or job.ended or job.cancel then return end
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

local INDEXES = {job = 'jobs', batch = 'batches', network = 'networks'}

local function index_of(kind, caller)
  return key('caller', caller, INDEXES[kind])
end

local function free(kind, id)
  local record = load(kind, id)
  if record then
    for _, part in ipairs(PARTS) do drop(record[part], record.caller) end
    charge(record.caller, -(record.bytes or 0))
  end
  local name = key(kind, id)
  call('UNLINK', name, name .. ':input', name .. ':output', name .. ':events', name .. ':jobs')
end

local function erase(record)
  if record.kind == 'batch' and not record.ended then save(record, {cancel = 1}) end
  for _, id in ipairs(jobs_of(record)) do
    local job = call('SISMEMBER', key('unfinished'), id) == 1 and load('job', id)
    if job then finish(job, CANCELLED) end
    free('job', id)
  end
  if record.kind ~= 'job' then free(record.kind, record.id) end
  local name = record.kind .. ':' .. record.id
  if record.line then call('LREM', key('caller', record.caller, 'turns'), 1, record.line) end
  call('ZREM', index_of(record.kind, record.caller), record.id)
  call('ZREM', key('ended'), name)
  if record.request then call('DEL', record.request) end
end
