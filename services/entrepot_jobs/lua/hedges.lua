-- Idle workers help a running hedge, and leave it as soon as a job waits. Nothing here outlives the
-- attempt, and nothing depends on it: the hedge's own worker does again what a helper does not return.
-- See helping.py.

local HELPER_MILLISECONDS = 5000

local function box_of(job, helper)
  return key('job', job.id, 'box', job.attempts, helper)
end

local function dismiss(job, helper)
  call('ZREM', key('job', job.id, 'helpers'), helper)
  call('UNLINK', box_of(job, helper))
end

local function dismiss_until(job, time)
  for _, helper in ipairs(call('ZRANGE', key('job', job.id, 'helpers'), '-inf', time, 'BYSCORE')) do
    dismiss(job, helper)
  end
end

local function close_hedge(job)
  dismiss_until(job, '+inf')
  call('UNLINK', box_of(job, ''))
  call('LREM', key('hedges'), 0, job.id)
end

-- The running hedge with the fewest helpers, of those that have more scenarios than workers, and
-- fit in this much memory. A hedge's tasks are in the form of its own release, which a helper must share.
local function hedge_in_need(memory, but, release)
  local chosen, fewest = nil, math.huge
  for _, id in ipairs(call('LRANGE', key('hedges'), 0, -1)) do
    local job = load('job', id)
    if job and job.state == RUNNING then
      dismiss_until(job, now)
      local helpers = call('ZCARD', key('job', id, 'helpers'))
      local fits = id ~= but and tonumber(job.needs or 0) <= memory and (not release or job.release == release)
      if fits and helpers + 1 < tonumber(job.width) and helpers < fewest then chosen, fewest = job, helpers end
    else
      call('LREM', key('hedges'), 0, id)
    end
  end
  return chosen
end

-- Like `as_holder`, but a helper renews no lease except its own.
local function of_attempt(script)
  return function()
    local job = load('job', ARGV[1])
    if not job or job.holder ~= ARGV[2] then refuse('LEASE', 'lost') end
    return script(job, unpack(ARGV, 3))
  end
end

-- Returns whether a job waits that this helper could take.
scripts.stay = of_attempt(function(job, helper, memory)
  call('ZADD', key('job', job.id, 'helpers'), now + HELPER_MILLISECONDS, helper)
  return has_job_for(tonumber(memory)) and 1 or 0
end)

scripts.leave = of_attempt(dismiss)

scripts.post = of_attempt(function(job, helper, piece)
  if helper == '' or call('ZSCORE', key('job', job.id, 'helpers'), helper) then
    call('LPUSH', box_of(job, helper), piece)
  end
end)
