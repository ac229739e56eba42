-- What a worker does with a job. See leases.py.

local function start_for(job)
  if job.has_plan then return reference(job, 'result') end
  local base, batch = base_of(job)
  -- With a reference of the job's own, the base may replace its plan while this one is fetched.
  if base and batch.warm == '1' then attach(job, 'start', best_plan(base)) end
  return reference(job, 'start')
end

local function next_job()
  while true do
    local id = dequeue()
    if not id then return nil end
    local job = load('job', id)
    if job and job.state == QUEUED then return job end
  end
end

function scripts.claim()
  local token, lease, max_attempts, over_quota = unpack(ARGV)
  local job = next_job()
  if not job then
    call('HSET', key('totals'), 'ready', 0)
    return nil
  end
  -- A small request can ask for a thousand large plans, so the quota is also kept here.
  if not job.attempts and stored_by(job.caller) > tonumber(job.max_stored or math.huge) then
    finish(job, FAILED, over_quota)
    issue_ticket()
    return nil
  end
  local attempt = (job.attempts or 0) + 1
  save(job, {
    attempts = attempt, holder = attempt .. ':' .. token, lease = lease, max_attempts = max_attempts,
    started = job.started or now,
  })
  local base, batch = base_of(job)
  if batch then call('HSETNX', key('batch', job.batch), 'started', now) end
  move(job, RUNNING)
  call('ZADD', key('leases'), now + lease, job.id)
  observe('queue_wait_seconds', math.max(0, now - job.queued) / 1000)
  announce(job)
  if job.futures then call('RPUSH', key('hedges'), job.id) end
  issue_ticket()
  local rival = base and not base.proven and shown(base) or {}
  return {fields_of('job', job.id), start_for(job), inputs_of(job), rival}
end

-- Takes a place among the helpers of a hedge, other than the one named.
function scripts.assist()
  local helper, but = unpack(ARGV)
  local job = jobs_ready() <= 0 and hedge_in_need(but)
  if not job then return nil end
  call('ZADD', key('job', job.id, 'helpers'), now + HELPER_MILLISECONDS, helper)
  issue_ticket()
  return fields_of('job', job.id)
end

-- Every script below starts with a job's id and holder, and does nothing unless that attempt is
-- still the current one. Each renews the lease, so no transfer is too long for it.
local function as_holder(script)
  return function()
    local job = load('job', ARGV[1])
    if not job or job.holder ~= ARGV[2] then refuse('LEASE', 'lost') end
    call('ZADD', key('leases'), now + job.lease, job.id)
    return script(job, unpack(ARGV, 3))
  end
end

scripts.fetch = as_holder(function(_, ...) return piece_of(...) end)
scripts.send = as_holder(function(_, ...) return add_piece(...) end)

local function with_news(script)
  return as_holder(function(job, result, last_piece, outline, progress, cost, ...)
    check_upload(result, last_piece)
    if result ~= '' then
      attach(job, 'result', complete_upload(result, last_piece))
      call('HDEL', key('job', job.id, 'output'), 'result')  -- Where format 1 had it.
      store_outline(job, 'outline', outline)
    end
    save(job, cost == '' and {progress = progress} or {progress = progress, has_plan = 1, cost = cost})
    return script(job, ...)
  end)
end

scripts.report = with_news(function(job)
  announce(job, true)
  return job.cancel and 'cancel' or 'held'
end)

scripts.finish = with_news(function(job, state, ending, outcome, seconds, gap)
  if outcome == 'infeasible' or (gap ~= '' and tonumber(gap) <= 1e-9) then save(job, {proven = 1}) end
  finish(job, state, ending, outcome)
  observe('solve_seconds', tonumber(seconds))
  if gap ~= '' then observe('gap', tonumber(gap)) end
  issue_ticket()
  return job.state
end)

scripts.release = with_news(function(job, reason, failure)
  hand_back(job, reason, failure ~= '' and failure or nil)
  issue_ticket()
  return job.state
end)

-- A scenario's plan, audited and priced for the base. The base keeps the cheapest that it is offered.
scripts.offer = as_holder(function(job, result, last_piece, outline, cost, name)
  check_upload(result, last_piece)
  local base, batch = base_of(job)
  -- Format 1 kept no cost to compare with.
  local is_comparable = base and (base.cost or not base.has_plan)
  if not is_comparable or tonumber(cost) >= math.min(base.cost or math.huge, base.offer_cost or math.huge) then
    call('UNLINK', key('blob', (parse_reference(result))))
    return 'declined'
  end
  attach(base, 'offer', complete_upload(result, last_piece))
  store_outline(base, 'offer_outline', outline)
  save(base, {offer_cost = cost, offer_name = name})
  -- A job ends once, so one that has ended gets no further event of its own.
  if base.ended then announce_batch(batch, base, 'improved') else announce(base) end
  return 'taken'
end)
