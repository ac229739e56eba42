-- What a worker does with a job. See leases.py.

local function start_for(job)
  local start = job.has_plan and call('HGET', key('job', job.id, 'output'), 'result')
  if start then return start end
  local batch = job.batch and load('batch', job.batch)
  if not batch or batch.base == job.id then return call('HGET', key('job', job.id, 'input'), 'start') end
  return batch.warm == '1' and call('HGET', key('job', batch.base, 'output'), 'result') or ''
end

function scripts.claim()
  local token, lease, max_attempts = unpack(ARGV)
  local id = dequeue()
  if not id then return nil end
  local job = load('job', id)
  local attempt = (job.attempts or 0) + 1
  save(job, {
    attempts = attempt, holder = attempt .. ':' .. token, lease = lease, max_attempts = max_attempts,
    started = job.started or now,
  })
  if job.batch then call('HSETNX', key('batch', job.batch), 'started', now) end
  move(job, RUNNING)
  call('ZADD', key('leases'), now + lease, id)
  observe('queue_wait_seconds', math.max(0, now - job.queued) / 1000)
  announce(job)
  issue_ticket()
  return {fields_of('job', id), start_for(job), inputs_of(job)}
end

-- Stores a worker's news, and returns the job, only if that worker's attempt is still the current one.
local function store_news()
  local id, holder, progress, result, outline, has_plan = unpack(ARGV)
  local job = load('job', id)
  if not job or job.holder ~= holder then return nil end
  save(job, {progress = progress, has_plan = has_plan == '1' and 1 or nil})
  if result ~= '' then call('HSET', key('job', id, 'output'), 'result', result, 'outline', outline) end
  return job
end

function scripts.report()
  local job = store_news()
  if not job then return 'lost' end
  call('ZADD', key('leases'), now + job.lease, job.id)
  announce(job, true)
  return job.cancel and 'cancel' or 'held'
end

function scripts.finish()
  local job = store_news()
  if not job then return 'lost' end
  local state, ending, outcome, seconds, gap = unpack(ARGV, 7)
  finish(job, state, ending, outcome)
  observe('solve_seconds', tonumber(seconds))
  if gap ~= '' then observe('gap', tonumber(gap)) end
  issue_ticket()
  return job.state
end

function scripts.release()
  local job = store_news()
  if not job then return 'lost' end
  local reason, failure = unpack(ARGV, 7)
  hand_back(job, reason, failure ~= '' and failure or nil)
  issue_ticket()
  return job.state
end

-- Every gateway and worker calls this at least once a second. A longer silence means that Redis was
-- away, when nobody could renew a lease, so that time is not held against the workers.
local function forgive_outage(silence)
  for _, id in ipairs(call('ZRANGE', key('leases'), 0, -1)) do
    local renewed = now + call('HGET', key('job', id), 'lease')
    call('ZADD', key('leases'), math.min(call('ZSCORE', key('leases'), id) + silence - 1000, renewed), id)
  end
end

-- Takes back the jobs whose lease ran out, and replaces a ticket that went with a dying worker.
function scripts.reap()
  if call('EXISTS', key('unfinished')) == 0 then return {} end
  local silence = now - tonumber(call('HGET', key('totals'), 'reaped') or now)
  call('HSET', key('totals'), 'reaped', now)
  if silence > 1500 then forgive_outage(silence) end
  local lapsed = call('ZRANGE', key('leases'), '-inf', now, 'BYSCORE', 'LIMIT', 0, 100)
  for _, id in ipairs(lapsed) do hand_back(load('job', id), 'worker_lost', ARGV[1]) end
  issue_ticket()
  return lapsed
end

function scripts.totals()
  return {call('HGETALL', key('totals')), call('SCARD', key('unfinished')), call('ZCARD', key('leases'))}
end
