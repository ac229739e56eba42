-- What operators and metrics see of the whole service. See fleet.py.

-- For each caller that has anything: its name, its unfinished and running jobs, and its bytes.
local function usage()
  local rows, running, seen = {}, running_by_caller(), {}
  for _, ledger in ipairs({'quota', 'stored'}) do
    local flat = call('HGETALL', key(ledger))
    for i = 1, #flat, 2 do
      local caller = flat[i]
      if not seen[caller] then
        seen[caller] = true
        local unfinished = tonumber(call('HGET', key('quota'), caller) or 0)
        rows[#rows + 1] = {caller, unfinished, running[caller], stored_by(caller), stored_by(caller, 'objects')}
      end
    end
  end
  return rows
end

scripts.callers = usage

-- The live workers' facts, and a row for each that is busy: its name, the job, its caller and a role.
function scripts.workers()
  local busy = {}
  for _, id in ipairs(call('ZRANGE', key('leases'), 0, -1)) do
    local job = load('job', id)
    if job and job.worker then
      busy[#busy + 1] = {job.worker, shown(job), job.caller, 'solving'}
      for _, helper in ipairs(call('ZRANGE', key('job', id, 'helpers'), now, '+inf', 'BYSCORE')) do
        busy[#busy + 1] = {string.match(helper, '^[^/]*'), shown(job), job.caller, 'helping'}
      end
    end
  end
  return {live_workers(), busy}
end

function scripts.totals()
  return {
    call('HGETALL', key('totals')), call('SCARD', key('unfinished')), call('ZCARD', key('leases')),
    #live_workers(), call('LLEN', key('wanted')), usage(),
  }
end
