"""Celery, set up to hand one process one ticket at a time.

Tickets are acknowledged early and never prefetched: leases, not the broker, bring back a job whose
worker died. With late acknowledgement Celery duplicates long tasks and retries fatal ones for ever.
"""

import threading
from collections.abc import Callable
from typing import Any, NoReturn
from urllib.parse import quote

from celery import Celery
from celery.exceptions import WorkerShutdown
from celery.worker import WorkController, state
from celery.worker.consumer import Consumer
from kombu.entity import Queue

from entrepot_jobs import tickets
from entrepot_jobs.settings import Settings, url_parts


def consume(settings: Settings, redis_is_up: threading.Event, task: Callable[[], None]) -> int:
    """Call `task` for each ticket until `stop` is called, and return the exit status."""

    class PatientConsumer(Consumer):  # type: ignore[misc]
        def ensure_connected(self, conn: Any) -> Any:
            # Celery's own retries back off to 30 s, for which a job would wait after an outage.
            redis_is_up.wait()
            return super().ensure_connected(conn)

    app = Celery("entrepot", fixups=[])
    app.conf.update(
        **_connection(settings),
        accept_content=["json"],
        broker_channel_error_retry=True,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        task_acks_late=False,
        task_default_queue=tickets.QUEUE,
        task_ignore_result=True,
        # Declaring the queue is a write, which a full Redis refuses just when workers are needed.
        task_queues=[Queue(tickets.QUEUE, no_declare=True)],  # type: ignore[no-untyped-call]
        worker_disable_prefetch=True,
        worker_enable_remote_control=False,
    )
    app.task(name=tickets.TASK, typing=False)(task)
    controller = WorkController(
        app,
        pool_cls="solo",
        concurrency=1,
        consumer_cls=PatientConsumer,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )
    controller.start()
    return int(controller.exitcode or 0)


def stop(status: int) -> NoReturn:
    """End `consume`, from a task or a signal handler. Celery would swallow a plain SystemExit."""
    state.should_stop = status
    raise WorkerShutdown(status)


def _connection(settings: Settings) -> dict[str, Any]:
    """Say in Celery's terms what the URL says in redis-py's."""
    url = url_parts(settings.redis_address)
    user, password = (quote(str(url.get(part) or ""), safe="") for part in ("username", "password"))
    login = f"{user}:{password}@" if user or password else ""
    if "path" in url:
        address = f"redis+socket://{login}{url['path']}?virtual_host={url.get('db', 0)}"
    else:
        host = url.get("host", "localhost")
        host = f"[{host}]" if ":" in host else host
        address = f"redis://{login}{host}:{url.get('port', 6379)}/{url.get('db', 0)}"
    tls = None
    if settings.redis_url.startswith("rediss:"):
        tls = {"ssl_cert_reqs": "required"} | {k: v for k, v in url.items() if k.startswith("ssl_")}
    return {
        "broker_read_url": address,
        "broker_write_url": address,
        "broker_use_ssl": tls,
        "broker_transport_options": {
            "ack_emulation": False,
            # A wait for a ticket is given up after twice this if its server has silently gone.
            "health_check_interval": 2,
            "priority_steps": [0],
            "socket_connect_timeout": 2,
            "socket_keepalive": True,
            "socket_timeout": 10,
        },
    }
