-- The fair queue. A free worker goes to the caller that has the fewest jobs running, and those with
-- equally few take turns. A caller's jobs wait in lines: one for each batch and one for its single
-- jobs, further divided by priority and by the memory needed, so that no job blocks one behind it.
-- The lines of the highest priority take turns.
--
-- A newcomer goes first. A line that was just served keeps its place at the back even if it is
-- empty, or a steady trickle of newcomers would starve the rest.

local function line_of(job)
  local line = job.batch and key('batch', job.batch, 'line') or key('caller', job.caller, 'line')
  return line .. (job.priority and ':p' .. job.priority or '') .. (job.needs and ':mb' .. job.needs or '')
end

local function priority_of(line)
  return tonumber(string.match(line, ':line:p(%-?%d+)') or 0)
end

local function needs_of(line)
  return tonumber(string.match(line, ':mb(%d+)$') or 0)
end

local function callers_in_turn()
  return call('LRANGE', key('turns'), 0, -1)
end

local function lines_of(caller)
  return call('LRANGE', key('caller', caller, 'turns'), 0, -1)
end

local function jobs_ready()
  return tonumber(call('HGET', key('totals'), 'ready') or 0)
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

-- Where a batch's job is kept until what it waits for has ended.
local function held_list(batch_id, waits_for)
  return key('batch', batch_id, waits_for == 'base' and 'followers' or 'held')
end

local function withdraw(job)
  local removed = call('LREM', line_of(job), 1, job.id)
  if removed > 0 then count('ready', -1) end
  if removed == 0 and job.batch then call('LREM', held_list(job.batch, job.waits_for), 1, job.id) end
end

-- How many jobs each caller has running. Any other name gives 0.
local function running_by_caller()
  local running = setmetatable({}, {__index = function() return 0 end})
  for _, id in ipairs(call('ZRANGE', key('leases'), 0, -1)) do
    local caller = call('HGET', key('job', id), 'caller')
    if caller then running[caller] = running[caller] + 1 end
  end
  return running
end

-- The callers that may start another job, in the order in which they get to.
local function callers_by_claim(running)
  local callers, turn = {}, {}
  for i, caller in ipairs(callers_in_turn()) do
    if running[caller] < running_cap() then callers[#callers + 1], turn[caller] = caller, i end
  end
  table.sort(callers, function(a, b)
    if running[a] ~= running[b] then return running[a] < running[b] end
    return turn[a] < turn[b]
  end)
  return callers
end

-- The caller and the line that a worker with this much memory would serve next. With `tidy`, the
-- empty ones that it passes lose their places.
local function next_line(memory, tidy)
  for _, caller in ipairs(callers_by_claim(running_by_caller())) do
    local turns, chosen, highest = key('caller', caller, 'turns'), nil, -math.huge
    for _, line in ipairs(lines_of(caller)) do
      if priority_of(line) > highest then
        if call('LLEN', line) == 0 then
          if tidy then call('LREM', turns, 1, line) end
        elseif needs_of(line) <= memory then
          chosen, highest = line, priority_of(line)
        end
      end
    end
    if chosen then return caller, chosen end
    if tidy and call('LLEN', turns) == 0 then call('LREM', key('turns'), 1, caller) end
  end
end

local function has_job_for(memory)
  return jobs_ready() > 0 and next_line(memory) ~= nil
end

local function send_to_back(turns, member)
  call('LREM', turns, 1, member)
  call('RPUSH', turns, member)
end

local function dequeue(memory)
  local caller, line = next_line(memory, true)
  if not caller then
    if call('LLEN', key('turns')) == 0 then call('HSET', key('totals'), 'ready', 0) end
    return nil
  end
  send_to_back(key('turns'), caller)
  send_to_back(key('caller', caller, 'turns'), line)
  count('ready', -1)
  return call('LPOP', line)
end

-- How many jobs a caller has in its lines. It may stop counting at `most`.
local function waiting_jobs(caller, most)
  local total = 0
  for start = 0, math.huge, 16 do
    local lines = call('LRANGE', key('caller', caller, 'turns'), start, start + 15)
    for _, line in ipairs(lines) do total = total + call('LLEN', line) end
    if #lines < 16 or total >= most then return total end
  end
end

-- Which of its caller's claims takes the job that is `place` in its line, from 1.
local function place_among_own(job, place, lines)
  local own, total, turns = line_of(job), place, place
  for _, line in ipairs(lines) do
    if line == own then
      turns = place - 1
    elseif priority_of(line) > priority_of(own) then
      total = total + call('LLEN', line)
    elseif priority_of(line) == priority_of(own) and turns > 0 then
      total = total + math.min(turns, call('LLEN', line))
    end
  end
  return total
end

-- Which claim will take the job if nothing arrives or ends, and neither sizes nor caps hold any
-- job back, from 1; and how many lines its caller has.
local function position(job)
  local index = job.state == QUEUED and call('LPOS', line_of(job), job.id)
  if not index then return 0, 0 end
  local lines, callers = lines_of(job.caller), callers_in_turn()
  local own = place_among_own(job, index + 1, lines)
  if #callers == 1 then return own, #lines end
  local running, total, is_ahead = running_by_caller(), own, true
  for _, caller in ipairs(callers) do
    is_ahead = is_ahead and caller ~= job.caller
    -- Of two that come to have equally many, the one that began with more was served longer ago.
    local lead = running[caller] - running[job.caller]
    local most = own - 1 - lead + ((lead > 0 or (lead == 0 and is_ahead)) and 1 or 0)
    if caller ~= job.caller and most > 0 then total = total + math.min(most, waiting_jobs(caller, most)) end
  end
  return total, #lines
end
