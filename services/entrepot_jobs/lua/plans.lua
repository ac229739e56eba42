-- What a job is solved from, and its best plan: its own `result`, or for a batch's base the `offer`
-- of a scenario whose plan was cheaper.

local function has_better_offer(job)
  return job.offer_cost and tonumber(job.offer_cost) < tonumber(job.cost or math.huge)
end

local function best_plan(job)
  return has_better_offer(job) and job.offer or reference(job, 'result')
end

local function outline_of(job, part)
  return call('HGET', key('job', job.id, 'output'), part) or ''
end

local function store_outline(job, part, outline)
  grow(job, #outline - #outline_of(job, part))
  call('HSET', key('job', job.id, 'output'), part, outline)
end

local function base_of(job)
  local batch = job.batch and load('batch', job.batch)
  return batch and batch.base ~= job.id and load('job', batch.base), batch
end

-- References to the problem and the scenario, and the outline of the base's plan once it has ended.
local function inputs_of(job)
  if not job.batch then return {reference(job, 'problem'), '', ''} end
  local base, batch = base_of(job)
  return {
    batch and reference(batch, 'problem') or '',
    reference(job, 'scenario'),
    base and base.ended and outline_of(base, has_better_offer(base) and 'offer_outline' or 'outline') or '',
  }
end
