"""Redis's content as JSON, with bytes as Latin-1 text.

`python -m tests.service.golden.snapshot FILE` records what this version writes. Do so once for each
new format; the file of a released format never changes.
"""

import json
import sys
import tempfile
from pathlib import Path

from tests.service.cluster import EXACT, Cluster
from tests.support import tiny_problem

from entrepot_jobs.leases import News

READ = {
    "string": ["GET"],
    "hash": ["HGETALL"],
    "list": ["LRANGE", 0, -1],
    "set": ["SMEMBERS"],
    "zset": ["ZRANGE", 0, -1, "WITHSCORES"],
    "stream": ["XRANGE", "-", "+"],
}


def dump(redis):
    redis.response_callbacks.clear()
    content = {}
    for key in sorted(redis.keys("entrepot:*")):
        kind = redis.type(key).decode()
        command, *arguments = READ[kind]
        content[key.decode()] = [kind, redis.execute_command(command, key, *arguments)]
    text = {key: json.dumps(v, default=lambda b: b.decode("latin-1")) for key, v in content.items()}
    return "{\n" + ",\n".join(f"{json.dumps(key)}: {line}" for key, line in text.items()) + "\n}\n"


def restore(redis, path):
    def raw(value):
        return value.encode("latin-1") if isinstance(value, str) else list(map(raw, value))

    for key, (kind, text) in json.loads(path.read_text()).items():
        value = raw(text)
        if kind == "string":
            redis.set(key, value)
        elif kind == "stream":
            for entry_id, fields in value:
                redis.execute_command("XADD", key, entry_id, *fields)
        elif kind == "zset":
            redis.execute_command("ZADD", key, *reversed(value))
        else:
            command = {"hash": "HSET", "list": "RPUSH", "set": "SADD"}[kind]
            redis.execute_command(command, key, *value)


def record():
    """Leave a job in each state, and a batch half done."""
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        gateway, worker = cluster.gateway(), cluster.worker()
        api = cluster.api(gateway)
        solved = api.submit(name="solved", options=EXACT, request_id="golden")
        api.events(solved)
        result = api.result(solved)
        worker.terminate()
        worker.wait()
        api.CancelJob(job_id=api.submit(name="cancelled"))
        costlier = {"table": "production", "scale": {"column": "unit_cost", "by": 2}}
        scenarios = [
            {"name": "costlier", "edits": [costlier]},
            {"name": "kept", "fix_base_contracts": True},
            {"name": "refused", "options": {"time_limit": 1e6}},
        ]
        api.submit_batch(scenarios, tiny_problem(), name="study", options=EXACT)
        api.submit(name="queued", options=EXACT, start=result.plan)
        gateway.kill()
        gateway.wait()
        queued = cluster.claim()
        cluster.leases.release(queued, News(queued.job.progress))
        # The base is left running under a short lease, with a plan.
        result.ClearField("stop_reason")
        cluster.leases.report(cluster.claim(lease_seconds=1), News(result.history[-1], result))
        return dump(cluster.redis)


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(record())
