-- New records. `sent` is the JSON header that store.py makes of a Submission.

-- Returns the record that the request id already stands for, if there is one.
local function earlier_submission(sent)
  if sent.request == '' then return nil end
  local earlier = call('HMGET', request_key(sent.caller, sent.request), 'digest', 'id', 'fingerprint')
  local digest = sent.kind .. sent.digest
  if earlier[1] and earlier[1] ~= digest and earlier[3] ~= digest then refuse('CONFLICT', sent.kind) end
  return earlier[1] and load(sent.kind, earlier[2])
end

local function check_quotas(sent)
  local unfinished = tonumber(call('HGET', key('quota'), sent.caller) or 0) + sent.jobs
  if sent.jobs > 0 and unfinished > sent.max_unfinished then refuse('UNFINISHED_QUOTA', unfinished) end
  local stored = stored_by(sent.caller) + sent.bytes + (sent.jobs + 1) * RECORD_BYTES
  if stored > sent.max_stored then refuse('STORED_QUOTA', whole(stored)) end
  local objects = stored_by(sent.caller, 'objects') + sent.object_bytes
  if objects > sent.max_objects then refuse('OBJECT_QUOTA', whole(objects)) end
end

function scripts.earlier()
  local earlier = earlier_submission(cjson.decode(ARGV[1]))
  return earlier and describe(earlier)
end

-- Spares a caller the upload of what is already there, or would be refused.
function scripts.preview()
  local sent = cjson.decode(ARGV[1])
  local earlier = earlier_submission(sent)
  if earlier then return describe(earlier) end
  check_quotas(sent)
end

local function plan_to_start_from(sent)
  local job = owned(sent.caller, 'job', sent.start_job)
  if not (job.has_plan or job.offer) then refuse('NO_PLAN', job.id) end
  return best_plan(job)
end

local function submit_job(sent, id, spec, batch)
  local job = create_job(id, sent.caller, {
    spec = spec, batch = batch, trace = sent.trace,
    max_stored = whole(sent.max_stored), max_objects = whole(sent.max_objects),
    priority = sent.priority ~= 0 and whole(sent.priority) or nil,
    needs = sent.needs > 0 and whole(sent.needs) or nil,
  })
  if sent.max_wait > 0 then call('ZADD', key('deadlines'), now + sent.max_wait, id) end
  return job
end

-- One for each kind of record. Each gets the Submission's members as the arguments from FIRST_MEMBER on.
local create, FIRST_MEMBER = {}, 6

function create.network(sent, spec)
  local network = {kind = 'network', id = sent.id}
  save(network, {caller = sent.caller, spec = spec, created = now})
  grow(network, RECORD_BYTES + #spec)
  return network
end

function create.job(sent, spec, start)
  local job = submit_job(sent, sent.id, spec)
  attach(job, 'start', start)
  if sent.width > 0 then
    attach(job, 'futures', sent.uploads[3])
    save(job, {width = whole(sent.width)})
  end
  enqueue(job)
  return job
end

function create.batch(sent, spec, start)
  local batch, refused = {kind = 'batch', id = sent.id}, {}
  save(batch, {caller = sent.caller, spec = spec, created = now, base = ARGV[FIRST_MEMBER], warm = sent.warm, trace = sent.trace})
  grow(batch, RECORD_BYTES + #spec)
  for i = FIRST_MEMBER, #ARGV, 5 do
    local id, job_spec, scenario, waits_for, ending = unpack(ARGV, i, i + 4)
    local job = submit_job(sent, id, job_spec, batch.id)
    save(job, {waits_for = waits_for, place = call('RPUSH', key('batch', batch.id, 'jobs'), id)})
    attach(job, 'scenario', scenario)
    if id == batch.base then
      attach(job, 'start', start)
      save(batch, {line = line_of(job)})
    end
    if ending ~= '' then
      refused[#refused + 1] = {job, ending}
    elseif waits_for == 'nothing' then
      enqueue(job)
    else
      call('RPUSH', held_list(batch.id, waits_for), id)
    end
  end
  announce_batch(load('batch', batch.id))
  for _, pair in ipairs(refused) do finish(pair[1], FAILED, pair[2]) end
  return batch
end

-- After the header and the spec come the last pieces of the problem, the start and the scenarios.
function scripts.submit()
  local sent, spec = cjson.decode(ARGV[1]), ARGV[2]
  local earlier = earlier_submission(sent)
  if earlier then return describe(earlier) end
  check_permissions()
  check_quotas(sent)
  local problem, start = sent.uploads[1], sent.uploads[2]
  if problem == '' then problem = owned(sent.caller, 'network', sent.network).problem end
  if sent.start_job ~= '' then start = plan_to_start_from(sent) end
  for i, ref in ipairs(sent.uploads) do check_upload(ref, ARGV[2 + i]) end

  for i, ref in ipairs(sent.uploads) do complete_upload(ref, ARGV[2 + i]) end
  set_policy(sent.policy)
  local record = create[sent.kind](sent, spec, start)
  attach(record, 'problem', problem)
  save(record, {labels = sent.labels})
  call('ZADD', index_of(sent.kind, sent.caller), count('serial'), sent.id)
  if sent.request ~= '' then
    save(record, {request = request_key(sent.caller, sent.request)})
    call('HSET', record.request, 'digest', sent.kind .. sent.digest, 'id', sent.id)
    if sent.fingerprint ~= '' then call('HSET', record.request, 'fingerprint', sent.kind .. sent.fingerprint) end
  end
  issue_ticket()
  return describe(record)
end
