-- Takes back the jobs whose lease ran out, and repairs what a failed script or an evicted key left.
-- See reaper.py.

local REPAIR_MILLISECONDS, REPAIRED_AT_ONCE = 400, 25

local function worker_lost()
  return failure_of('WORKER_LOST', "The job's workers stopped answering too often (ENTREPOT_MAX_LOST_WORKERS).")
end

-- Every gateway and worker reaps at least once a second. A longer silence means that Redis was
-- away, when nobody could renew a lease, so that time is not held against the workers.
local function forgive_outage(silence)
  for _, id in ipairs(call('ZRANGE', key('leases'), 0, -1)) do
    local renewed = now + (call('HGET', key('job', id), 'lease') or 0)
    call('ZADD', key('leases'), math.min(call('ZSCORE', key('leases'), id) + silence - 1000, renewed), id)
  end
end

-- A job whose hash is gone gets a new one and fails, so that its watchers and its batch can end.
local function fail_lost_job(id)
  local caller, batch = string.match(call('HGET', key('owners'), id) or '', '(.+):(.*)')
  local state = call('ZREM', key('leases'), id) == 1 and RUNNING or QUEUED
  if not caller then return call('SREM', key('unfinished'), id) end
  local last = call('XREVRANGE', key('job', id, 'events'), '+', '-', 'COUNT', 1)[1]
  local job, spec = {kind = 'job', id = id}, protobuf_field(1, id)  -- A Job with only its id.
  for i = 1, last and #last[2] or 0, 2 do
    if last[2][i] == 'spec' then spec = last[2][i + 1] end
  end
  save(job, {
    spec = spec, caller = caller, batch = batch ~= '' and batch or nil, state = state, created = now,
    sequence = last and string.match(last[1], '%d+') or 0,
  })
  finish(job, FAILED, failure_of('DATA_LOST', 'Redis has lost part of the job, as it does if it evicts keys.'))
end

local function is_held(job)
  return job.batch and call('LPOS', held_list(job.batch, job.waits_for), job.id) and load('batch', job.batch)
end

local function recount_ready()
  local ready = 0
  for _, caller in ipairs(callers_in_turn()) do ready = ready + waiting_jobs(caller, math.huge) end
  call('HSET', key('totals'), 'ready', ready)
end

-- Returns what was wrong with an unfinished job, if anything.
local function repair(job)
  if job.ended then
    call('SREM', key('unfinished'), job.id)
  elseif job.state == RUNNING and not call('ZSCORE', key('leases'), job.id) then
    hand_back(job, 'worker_lost', worker_lost())
    return 'job had no lease'
  elseif job.state == QUEUED and call('LPOS', line_of(job), job.id) then
    join_turns(job)
    if jobs_ready() <= 0 then recount_ready() end
  elseif job.state == QUEUED and not is_held(job) then
    enqueue(job)
    recount_ready()
    return 'job was in no queue'
  end
end

-- The next few unfinished jobs, in a round that all reapers share; nil if it is too soon for one.
local function due_for_repair()
  local round = call('HMGET', key('totals'), 'repaired', 'cursor')
  if math.abs(now - tonumber(round[1] or 0)) < REPAIR_MILLISECONDS then return nil end
  local scan = call('SSCAN', key('unfinished'), round[2] or 0, 'COUNT', REPAIRED_AT_ONCE)
  call('HSET', key('totals'), 'repaired', now, 'cursor', scan[1])
  return scan[2]
end

-- Returns the id, what happened and the trace of each job that it touched.
function scripts.reap()
  check_permissions()
  if call('EXISTS', key('unfinished'), key('leases')) == 0 then return {} end
  set_policy(ARGV[1])
  local silence = now - tonumber(call('HGET', key('totals'), 'reaped') or now)
  call('HSET', key('totals'), 'reaped', now)
  if silence > 1500 then forgive_outage(silence) end

  local touched = {}
  local function visit(ids, fix)
    for _, id in ipairs(ids) do
      local job, fault = load('job', id), 'job was lost by Redis'
      if job then fault = fix(job) else fail_lost_job(id) end
      if fault then touched[#touched + 1] = {id, fault, job and job.trace or ''} end
    end
  end
  visit(call('ZRANGE', key('leases'), '-inf', now, 'BYSCORE', 'LIMIT', 0, 100), function(job)
    if job.state == RUNNING then hand_back(job, 'worker_lost', worker_lost()) else end_lease(job) end
    return 'lease ran out'
  end)
  local due = due_for_repair()
  if due then
    visit(due, repair)
    fail_overdue_jobs()
    fail_jobs_that_fit_nowhere()
    local yielding = preempt()
    if yielding then touched[#touched + 1] = {yielding.id, 'job is asked to yield its worker', yielding.trace or ''} end
    publish_workers_wanted()
  end
  issue_ticket()  -- In place of one that went with a dying worker.
  return touched
end

function scripts.check()
  check_permissions()
end
