"""Records what this release offers and writes: `python -m tests.packaging.release`."""

import inspect
import shutil
import subprocess
from importlib.metadata import version

import typer.main
from tests.running import ROOT, tool
from tests.support import tiny_problem

import entrepot
import entrepot_solver
from entrepot.cli.app import app
from entrepot.embedded import Stack
from entrepot.v1.batch_pb2 import Scenario

RELEASED = ROOT / "tests/packaging/released"
FOR_EVER = {"ENTREPOT_RETENTION_SECONDS": "1e10"}


def commands(group=None, path=()):
    """Yield each command's name, and the spellings of each of its flags."""
    for name, command in (group or typer.main.get_command(app)).commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            spellings = [
                [*parameter.opts, *parameter.secondary_opts] for parameter in command.params
            ]
            yield " ".join((*path, name)), [each for each in spellings if each[0].startswith("-")]


def client_methods():
    return {name: value for name, value in inspect.getmembers(entrepot.Client) if name[0] != "_"}


def surface():
    """A line for each command with its flags, and for each Python name with its parameters."""
    lines = {f"$ {name}": sorted(f for each in flags for f in each) for name, flags in commands()}
    names = {name: getattr(entrepot, name) for name in entrepot.__all__}
    names |= {f"Client.{name}": method for name, method in client_methods().items()}
    for name in ("solve", "build_model", "plan_from"):
        names[f"entrepot_solver.{name}"] = getattr(entrepot_solver, name)
    for name, value in names.items():
        is_called = inspect.isfunction(value) or name in ("AsyncClient", "Client", "Tls")
        lines[name] = list(inspect.signature(value).parameters) if is_called else []
    return lines


def record(folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    lines = [" ".join([f"{name}:", *parts]) + "\n" for name, parts in surface().items()]
    (folder / "surface.txt").write_text("".join(lines))
    protos = [tool("buf"), "build", "--exclude-source-info", "-o", folder / "protos.binpb"]
    subprocess.run(protos, cwd=ROOT, check=True)
    entrepot.write_problem(tiny_problem(), folder / "problem.json")
    busy = Stack(data=folder / "data", settings=FOR_EVER)
    with busy, entrepot.Client(busy.wait().address) as client:
        entrepot.write_result(client.solve(tiny_problem(), name="solved", gap=0), folder / "plan")
        client.store_network(tiny_problem(), name="stored")
        client.hedge(tiny_problem(), [Scenario(name="base")], name="hedged", gap=0)
    idle = Stack(data=folder / "data", workers=0, settings=FOR_EVER)
    with idle, entrepot.Client(idle.wait().address) as client:
        client.submit(tiny_problem(), name="queued", gap=0)
        client.submit_hedge(tiny_problem(), [Scenario(name="base")], name="queued hedge", gap=0)


if __name__ == "__main__":
    record(RELEASED / version("entrepot"))
