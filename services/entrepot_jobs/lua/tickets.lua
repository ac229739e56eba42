-- Celery's messages are tickets that name no job, since a queue of job ids would fix their order at
-- submission. One ticket waits whenever a job does or a hedge could use a helper, and whoever uses
-- it issues the next. One that goes to a worker too small for the jobs is replaced by the reaper.

-- TICKET comes from tickets.py.
local function issue_ticket()
  if call('LLEN', key('tickets')) == 0 and (has_job_for(math.huge) or hedge_in_need(math.huge)) then
    call('LPUSH', key('tickets'), (string.gsub(TICKET, '@ID@', now .. '-' .. count('tickets'))))
  end
end
