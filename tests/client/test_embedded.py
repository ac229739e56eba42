import contextlib
import os
import resource
import signal
import socket
import stat
import sys
import tempfile
from pathlib import Path

import psutil
import pytest
import redis
from tests.running import are_gone, wait_for

from entrepot import Client
from entrepot.embedded import RedisServer, Stack, StackError
from entrepot.embedded.supervisor import Program, Supervisor, private_folder

SLEEP = ["sleep", "300"]


def test_redis_keeps_every_write_through_a_crash_in_an_awkward_folder(tmp_path):
    with RedisServer(tmp_path / 'my "data" é') as server:
        redis.from_url(server.url).set("kept", "yes")
        server.kill()
        server.start()
        assert redis.from_url(server.url).get("kept") == b"yes"


def test_only_the_owner_can_reach_redis_or_its_data(tmp_path):
    with RedisServer(tmp_path / "data") as server:
        path = Path(server.url.removeprefix("unix://"))
        for private in [path, path.parent, tmp_path / "data", *(tmp_path / "data").rglob("*")]:
            assert stat.S_IMODE(private.stat().st_mode) & 0o077 == 0, private
        assert psutil.Process(server.pid).net_connections("inet") == []
    assert not path.parent.exists()


def test_two_servers_cannot_share_a_data_folder(tmp_path):
    with RedisServer(tmp_path), pytest.raises(StackError, match="Another server is using"):
        RedisServer(tmp_path).start()


@pytest.mark.parametrize("name", ["with a space", "long" * 30])
def test_a_temporary_folder_unfit_for_sockets_is_passed_over(name, tmp_path, monkeypatch):
    (tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / name))
    with RedisServer() as server:
        assert redis.from_url(server.url).ping()


def test_a_program_that_cannot_start_is_reported_in_its_own_words():
    with (
        Stack(workers=0, settings={"ENTREPOT_MAX_SCENARIOS": "many"}) as stack,
        pytest.raises(StackError, match=r"(?s)gateway ended.*ENTREPOT_MAX_SCENARIOS"),
    ):
        stack.wait()


def test_a_port_in_use_is_refused():
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        pytest.raises(StackError, match="Another program is listening"),
    ):
        Stack(port=listener.getsockname()[1]).start()


def test_a_killed_program_is_started_again():
    supervisor = Supervisor([Program("nap", SLEEP)], private_folder(), restart=True)
    first = supervisor.pids["nap"]
    os.kill(first, signal.SIGKILL)
    wait_for(lambda: supervisor.pids["nap"] != first)
    second = psutil.Process(supervisor.pids["nap"])
    supervisor.stop()
    assert are_gone([second])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux hands orphans to the supervisor")
def test_a_child_that_left_its_group_is_ended_too():
    program = Program("parent", ["sh", "-c", "setsid sleep 300 & wait"])
    supervisor = Supervisor([program], private_folder())
    children = wait_for(psutil.Process(supervisor.pids["parent"]).children)
    wait_for(lambda: os.getsid(children[0].pid) == children[0].pid)
    supervisor.stop()
    assert are_gone(children)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux signals a parent's death")
def test_nothing_outlives_a_killed_supervisor():
    folder = private_folder()
    supervisor = Supervisor([Program("nap", SLEEP)], folder)
    program = psutil.Process(supervisor.pids["nap"])
    program.parent().kill()
    wait_for(lambda: are_gone([program]))
    with pytest.raises(StackError, match="has ended"):
        supervisor.check()
    supervisor.stop()
    assert not folder.exists()


def test_a_process_with_over_1024_open_files_can_supervise():
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= hard < 2048:
        pytest.skip("this process may not open so many files")
    with contextlib.ExitStack() as cleanup:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
        cleanup.callback(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))
        while cleanup.enter_context(Path(os.devnull).open()).fileno() < 1100:
            pass
        with Stack(workers=0) as stack, Client(stack.wait().address) as client:
            assert list(client.jobs()) == []


def test_the_loss_of_a_private_redis_is_named(endless_problem):
    with Client(threads=1) as client:
        watch = client.watch(client.submit(endless_problem, gap=0).job_id)
        next(watch)
        os.kill(client._stack.pids["redis"], signal.SIGKILL)
        with pytest.raises(StackError, match=r"redis was killed by signal 9.*jobs in memory"):
            list(watch)
