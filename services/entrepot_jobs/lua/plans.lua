-- What a job is solved from, and its best plan: its own `result`, or for a batch's base the `offer`
-- of a scenario whose plan was cheaper.
--
-- No job may see a plan that depends on the order in which workers took the jobs. So `waits_for`
-- says what a scenario sees of its base, and it is held back until that can no longer change:
--
--   nothing   no plan; the job is queued at once
--   base      the base's own last result
--   others    that, with the best offer of the scenarios of the first two kinds
--
-- A job of an earlier release has no such field, and sees whatever the base has.

local OFFER_PARTS = {'offer', unpack(OFFER_FIELDS)}

-- As `records.job` decides it. AUDIT_PRECISION comes from bounds.py.
local function has_better_offer(job)
  return job.offer_cost and tonumber(job.cost or math.huge) > tonumber(job.offer_cost) * (1 + AUDIT_PRECISION)
end

local function best_plan(job)
  return has_better_offer(job) and job.offer or reference(job, 'result')
end

local function outline_of(record, part)
  return call('HGET', key(record.kind, record.id, 'output'), part) or ''
end

local function store_outline(record, part, outline)
  grow(record, #outline - #outline_of(record, part))
  call('HSET', key(record.kind, record.id, 'output'), part, outline)
end

local function base_of(job)
  local batch = job.batch and load('batch', job.batch)
  return batch and batch.base ~= job.id and load('job', batch.base), batch
end

local function store_offer(record, result, outline, cost, name)
  attach(record, 'offer', result)
  store_outline(record, 'offer_outline', outline)
  save(record, {offer_cost = cost, offer_name = name})
end

-- The batch keeps the base's present offer, since the jobs that are about to start may replace it.
local function freeze_offer(batch, base)
  if base and base.offer then
    store_offer(batch, base.offer, outline_of(base, 'offer_outline'), base.offer_cost, base.offer_name)
  end
end

-- The base with only the offer that this job may see, the batch, and the outline of that offer.
local function base_seen_by(job)
  local base, batch = base_of(job)
  if not base then return nil, batch end
  local source = job.waits_for == 'others' and batch or not job.waits_for and base or {}
  for _, part in ipairs(OFFER_PARTS) do base[part] = source[part] end
  return base, batch, source.offer and outline_of(source, 'offer_outline') or ''
end

-- References to the problem and the scenario; and the fields and outlines of a base that has ended.
local function inputs_of(job)
  if not job.batch then return {reference(job, 'problem'), '', {}} end
  local base, batch, offer_outline = base_seen_by(job)
  local is_seen = base and base.ended and job.waits_for ~= 'nothing'
  return {
    batch and reference(batch, 'problem') or '',
    reference(job, 'scenario'),
    is_seen and {pick({}, base, JOB_FIELDS, ''), outline_of(base, 'outline'), offer_outline} or {},
  }
end
