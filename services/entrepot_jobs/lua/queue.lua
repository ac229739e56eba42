-- The fair queue. Callers take turns, and within a caller's turn so do its lines: one for each batch
-- and one for its single jobs. A newcomer goes first. A line that was just served keeps its place at
-- the back even if it is empty, or a steady trickle of newcomers would starve the rest.
--
-- Celery's messages are tickets that name no job, since a queue of job ids would fix their order at
-- submission. One ticket waits whenever a job does or a hedge could use a helper, and whoever takes
-- it issues the next.

local function line_of(job)
  return job.batch and key('batch', job.batch, 'line') or key('caller', job.caller, 'line')
end

local function join(turns, member)
  if not call('LPOS', turns, member) then call('LPUSH', turns, member) end
end

local function join_turns(job)
  join(key('caller', job.caller, 'turns'), line_of(job))
  join(key('turns'), job.caller)
end

local function enqueue(job, at_front)
  call(at_front and 'LPUSH' or 'RPUSH', line_of(job), job.id)
  join_turns(job)
  count('ready')
end

local function withdraw(job)
  local removed = call('LREM', line_of(job), 1, job.id)
  if removed > 0 then count('ready', -1) end
  if removed == 0 and job.batch then call('LREM', key('batch', job.batch, 'held'), 1, job.id) end
end

local function take_turn(turns, serve)
  while true do
    local member = call('LPOP', turns)
    if not member then return nil end
    local id = serve(member)
    if id then
      call('RPUSH', turns, member)
      return id
    end
  end
end

local function dequeue()
  local id = take_turn(key('turns'), function(caller)
    return take_turn(key('caller', caller, 'turns'), function(line) return call('LPOP', line) end)
  end)
  if id then count('ready', -1) end
  return id
end

-- How many turns the other members get before `own` has had `needed`. `length` may stop at `most`.
local function turns_of_others(turns, own, needed, length)
  local total, most = 0, needed
  for _, member in ipairs(call('LRANGE', turns, 0, -1)) do
    if member == own then most = needed - 1 elseif most > 0 then total = total + math.min(most, length(member, most)) end
  end
  return total
end

local function waiting_jobs(caller, most)
  local total = 0
  for start = 0, math.huge, 16 do
    local lines = call('LRANGE', key('caller', caller, 'turns'), start, start + 15)
    for _, line in ipairs(lines) do total = total + call('LLEN', line) end
    if #lines < 16 or total >= most then return total end
  end
end

-- Which claim will take the job if nothing else arrives, from 1; and how many lines its caller has.
local function position(job)
  local index = job.state == QUEUED and call('LPOS', line_of(job), job.id)
  if not index then return 0, 0 end
  local lines = key('caller', job.caller, 'turns')
  local own = index + 1 + turns_of_others(lines, line_of(job), index + 1, function(line) return call('LLEN', line) end)
  return own + turns_of_others(key('turns'), job.caller, own, waiting_jobs), call('LLEN', lines)
end

-- TICKET comes from tickets.py.
local function issue_ticket()
  if call('LLEN', key('tickets')) == 0 and (jobs_ready() > 0 or hedge_in_need()) then
    call('LPUSH', key('tickets'), (string.gsub(TICKET, '@ID@', now .. '-' .. count('tickets'))))
  end
end
