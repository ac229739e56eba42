-- What a worker does with a job. See leases.py.

local function start_for(job)
  if job.has_plan then return reference(job, 'result') end
  local base, batch = base_seen_by(job)
  if base and batch.warm == '1' and job.waits_for ~= 'nothing' then attach(job, 'start', best_plan(base)) end
  return reference(job, 'start')
end

local function next_job(memory)
  while true do
    local id = dequeue(memory)
    if not id then return nil end
    local job = load('job', id)
    if job and job.state == QUEUED then
      if tonumber(call('ZSCORE', key('deadlines'), id) or now) >= now then return job end
      fail_overdue(job)
    end
  end
end

-- The setting that the job's caller is past, if any. A small request can ask for a thousand large
-- plans, so the quotas are also kept here.
local function quota_passed(job)
  if stored_by(job.caller) > tonumber(job.max_stored or math.huge) then return 'ENTREPOT_MAX_STORED_MB' end
  if stored_by(job.caller, 'objects') > tonumber(job.max_objects or math.huge) then return 'ENTREPOT_MAX_OBJECTS_MB' end
end

function scripts.claim()
  local token, lease, max_attempts, max_losses, worker, memory, release = unpack(ARGV)
  local job = next_job(tonumber(memory))
  if not job then return nil end
  raise_format()
  local setting = not job.attempts and quota_passed(job)
  if setting then
    finish(job, FAILED, failure_of('OVER_QUOTA', "When the job's turn came, you stored more than the limit (" ..
      setting .. '). Delete jobs, batches or networks, and submit it again.'))
    issue_ticket()
    return nil
  end
  local attempt = (job.attempts or 0) + 1
  save(job, {
    attempts = attempt, holder = attempt .. ':' .. token, lease = lease, max_attempts = max_attempts,
    max_losses = max_losses, worker = worker, memory = memory, release = release,
    started = job.started or now, claimed = now,
  })
  call('ZREM', key('deadlines'), job.id)
  local base, batch = base_seen_by(job)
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
  local helper, but, memory = ARGV[1], ARGV[2], tonumber(ARGV[3])
  local job = not has_job_for(memory) and hedge_in_need(memory, but, ARGV[4])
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

-- What the worker is to do: "cancel" the job, "yield" to another caller's, or go on with it.
local function order_for(job)
  return job.cancel and 'cancel' or job.yields_to and 'yield' or 'continue'
end

scripts.renew = as_holder(order_for)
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
  return order_for(job)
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

-- The job has run out of memory. It waits for a clearly larger worker, or fails if there is none,
-- unless another attempt may fit, as when the solver process held memory from earlier jobs.
scripts.outgrow = with_news(function(job, message, may_fit)
  local needs = math.ceil(1.1 * job.memory)
  local failure = failure_of('OUT_OF_MEMORY', message .. ' There is no larger worker to try it on.')
  if largest_worker() >= needs then
    save(job, {needs = whole(needs), outgrown = job.memory})
    hand_back(job, 'out_of_memory')
  elseif may_fit == '0' and not job.cancel then
    finish(job, FAILED, failure)
  else
    hand_back(job, 'out_of_memory', failure)
  end
  issue_ticket()
  return job.state
end)

-- Of equally cheap offers, that of the scenario listed first wins, whichever came first.
local function is_best_offer(base, job, cost)
  -- Format 1 kept no cost to compare with.
  if (base.has_plan and not base.cost) or cost >= tonumber(base.cost or math.huge) then return false end
  local rival = tonumber(base.offer_cost or math.huge)
  return cost < rival or (cost == rival and tonumber(job.place or 0) < tonumber(base.offer_place or 0))
end

-- A scenario's plan, audited and priced for the base. The base keeps the cheapest that it is offered.
scripts.offer = as_holder(function(job, result, last_piece, outline, cost, name)
  check_upload(result, last_piece)
  local base, batch = base_of(job)
  if not (base and is_best_offer(base, job, tonumber(cost))) then
    discard((parse_reference(result)))
    return 'declined'
  end
  store_offer(base, complete_upload(result, last_piece), outline, cost, name)
  save(base, {offer_place = job.place or 0})
  -- A job ends once, so one that has ended gets no further event of its own.
  if base.ended then announce_batch(batch, base, 'improved') else announce(base) end
  return 'taken'
end)
