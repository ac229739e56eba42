-- The workers that there are, and the gateways' policy for sharing them. See fleet.py.
--
-- `workers` holds each worker's facts as JSON, by the time at which it was last heard from. One
-- that has gone is remembered for a while, so that its restart fails no job that needs its size.

local LIVE_MILLISECONDS, REMEMBERED_MILLISECONDS, DAY_MILLISECONDS = 10000, 300000, 86400000

local known_policy
local function policy()
  known_policy = known_policy or cjson.decode(call('GET', key('policy')) or '{}')
  return known_policy
end

local function set_policy(text)
  if text ~= '' and call('GET', key('policy')) ~= text then call('SET', key('policy'), text) end
end

local function running_cap()
  return policy().max_running_jobs or math.huge
end

local function live_workers()
  return call('ZRANGE', key('workers'), now - LIVE_MILLISECONDS, '+inf', 'BYSCORE')
end

-- The most memory that any worker is known to have, in megabytes; 0 if none is known.
local function largest_worker()
  local largest = policy().largest_worker_mb or 0
  for _, facts in ipairs(call('ZRANGE', key('workers'), 0, -1)) do
    largest = math.max(largest, cjson.decode(facts).memory_mb)
  end
  return largest
end

function scripts.heartbeat()
  local facts, age = ARGV[1], tonumber(ARGV[2])
  call('ZADD', key('workers'), now, facts)
  -- After an outage of all the workers, those that are back first give the others time to follow.
  local remembered = age > REMEMBERED_MILLISECONDS and REMEMBERED_MILLISECONDS or DAY_MILLISECONDS
  for _, gone in ipairs(call('ZRANGE', key('workers'), '-inf', now - remembered, 'BYSCORE')) do
    call('ZREM', key('workers'), gone)
  end
end

function scripts.sign_off()
  call('ZADD', key('workers'), now - LIVE_MILLISECONDS - 1, ARGV[1])
end
