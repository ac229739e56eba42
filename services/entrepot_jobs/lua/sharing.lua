-- What the reaper does about jobs that wait: it ends those that cannot go on waiting, frees a worker
-- for a caller that has less than its share, and says how many workers could be used.

local FAILED_AT_ONCE, LINES_LOOKED_AT = 100, 50

local function first_in(line)
  local id = call('LRANGE', line, 0, 0)[1]
  local job = id and load('job', id)
  return job and job.state == QUEUED and job or nil
end

local function fail_overdue_jobs()
  for _, id in ipairs(call('ZRANGE', key('deadlines'), '-inf', now, 'BYSCORE', 'LIMIT', 0, FAILED_AT_ONCE)) do
    local job = load('job', id)
    if job and job.state == QUEUED then fail_overdue(job) else call('ZREM', key('deadlines'), id) end
  end
end

local function too_large(job, largest)
  local limit = ', and the largest worker has ' .. whole(largest) .. ' MB (ENTREPOT_MEMORY_LIMIT_MB).'
  if job.outgrown then return failure_of('OUT_OF_MEMORY', 'The job ran out of ' .. job.outgrown .. ' MB' .. limit) end
  return failure_of('TOO_LARGE', 'The job needs over ' .. job.needs .. ' MB of memory' .. limit)
end

local function fail_jobs_that_fit_nowhere()
  local largest, failed = nil, 0
  for _, caller in ipairs(callers_in_turn()) do
    for _, line in ipairs(lines_of(caller)) do
      if needs_of(line) > 0 then largest = largest or largest_worker() end
      while largest and largest > 0 and needs_of(line) > largest and failed < FAILED_AT_ONCE do
        local job = first_in(line)
        if not job then break end
        finish(job, FAILED, too_large(job, largest))
        failed = failed + 1
      end
    end
  end
end

-- The running jobs that could still be asked to yield; how many workers each caller will have once
-- those that were asked have done so; and how many of these it is yet to get.
local function shares()
  local candidates, held, promised = {}, running_by_caller(), {}
  for _, id in ipairs(call('ZRANGE', key('leases'), 0, -1)) do
    local job = load('job', id)
    if job and job.yields_to then
      held[job.caller] = held[job.caller] - 1
      held[job.yields_to] = held[job.yields_to] + 1
      promised[job.yields_to] = (promised[job.yields_to] or 0) + 1
    elseif job and job.memory and not job.cancel then
      candidates[#candidates + 1] = job
    end
  end
  return candidates, held, promised
end

-- A caller gives up a worker if it then still has as many as the one that waits. With more callers
-- than workers they take turns instead, and the turns grow, so that every job gets somewhere: a job
-- yields once it has run as long as the waiting one ever has, and later still if it has no plan.
local function must_yield(job, waiting, held, patience)
  if job.caller == waiting.caller or tonumber(job.memory) < tonumber(waiting.needs or 0) then return false end
  if held[job.caller] >= held[waiting.caller] + 2 then return true end
  local turn = job.has_plan and patience or patience * 2 ^ (job.preemptions or 0)
  return held[waiting.caller] == 0 and now - job.claimed >= math.max(turn, tonumber(waiting.spent or 0))
end

-- The caller with the most workers yields first, and of its jobs the one that loses least.
local function yields_before(a, b, held)
  local function rank(job)
    return {held[job.caller], -(job.priority or 0), job.has_plan and 1 or 0, tonumber(job.claimed)}
  end
  local ranks, others = rank(a), rank(b)
  for i = 1, #ranks do
    if ranks[i] ~= others[i] then return ranks[i] > others[i] end
  end
  return false
end

local function job_to_preempt(caller, candidates, held, patience)
  for _, line in ipairs(call('LRANGE', key('caller', caller, 'turns'), 0, LINES_LOOKED_AT - 1)) do
    local waiting, chosen = first_in(line), nil
    if waiting and now - waiting.queued >= patience then
      for _, job in ipairs(candidates) do
        if must_yield(job, waiting, held, patience) and (not chosen or yields_before(job, chosen, held)) then
          chosen = job
        end
      end
    end
    if chosen then return chosen end
  end
end

-- Asks at most one job to yield, and returns it.
local function preempt()
  local patience = policy().preempt_milliseconds
  if not patience or jobs_ready() <= 0 or call('HLEN', key('quota')) < 2 then return nil end
  local candidates, held, promised = shares()
  for _, caller in ipairs(callers_by_claim(held)) do
    local coming = promised[caller] or 0
    local job = waiting_jobs(caller, coming + 1) > coming and job_to_preempt(caller, candidates, held, patience)
    if job then
      save(job, {yields_to = caller})
      return job
    end
  end
end

-- One for each job that runs or could, and for each helper that a running hedge could use.
local function workers_wanted()
  local wanted, total = running_by_caller(), 0
  for _, id in ipairs(call('LRANGE', key('hedges'), 0, -1)) do
    local job = load('job', id)
    if job and job.state == RUNNING then wanted[job.caller] = wanted[job.caller] + job.width - 1 end
  end
  for _, caller in ipairs(callers_in_turn()) do
    wanted[caller] = wanted[caller] + waiting_jobs(caller, running_cap())
  end
  for _, workers in pairs(wanted) do total = total + math.min(workers, running_cap()) end
  return total
end

-- KEDA can read only the size of a collection, and not a number.
local function publish_workers_wanted()
  local change = workers_wanted() - call('LLEN', key('wanted'))
  if change < 0 then call('LPOP', key('wanted'), -change) end
  for _ = 1, change do call('RPUSH', key('wanted'), 1) end
end
