-- The fair queue. Callers take turns, and within a caller's turn so do its lines: one for each batch
-- and one for its single jobs. A newcomer goes first. A line that was just served keeps its place at
-- the back even if it is empty, or a steady trickle of newcomers would starve the rest.
--
-- Celery's messages are tickets that name no job, since a queue of job ids would fix their order at
-- submission. One ticket waits whenever a job does, and whoever takes it issues the next.

local function line_of(job)
  return job.batch and key('batch', job.batch, 'line') or key('caller', job.caller, 'line')
end

local function join(turns, member)
  if not call('LPOS', turns, member) then call('LPUSH', turns, member) end
end

local function enqueue(job, at_front)
  call(at_front and 'LPUSH' or 'RPUSH', line_of(job), job.id)
  join(key('caller', job.caller, 'turns'), line_of(job))
  join(key('turns'), job.caller)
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

-- TICKET comes from tickets.py.
local function issue_ticket()
  if tonumber(call('HGET', key('totals'), 'ready') or 0) > 0 and call('LLEN', key('tickets')) == 0 then
    call('LPUSH', key('tickets'), (string.gsub(TICKET, '@ID@', now .. '-' .. count('tickets'))))
  end
end
