"""The Celery message that tells a worker to claim the next job.

The scripts push it themselves, in the step that queues a job, so that no crash can come between
the two. It follows version 2 of Celery's message protocol, in the envelope of its Redis transport.
"""

import base64
import json

QUEUE = "entrepot:tickets"
TASK = "entrepot.solve_next"

_NO_ARGUMENTS = base64.b64encode(b"[[], {}, {}]").decode()

TEMPLATE = json.dumps(
    {
        "body": _NO_ARGUMENTS,
        "content-encoding": "utf-8",
        "content-type": "application/json",
        "headers": {"lang": "py", "task": TASK, "id": "@ID@"},
        "properties": {
            "body_encoding": "base64",
            "correlation_id": "@ID@",
            "delivery_info": {"exchange": "", "routing_key": QUEUE},
            "delivery_tag": "@ID@",
        },
    }
)
