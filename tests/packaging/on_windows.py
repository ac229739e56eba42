"""What a planner does on Windows. scripts/check_windows.sh runs this under Wine.

It needs only an installed Entrepot, and a working folder that holds a copy of `examples`.
"""

import json
import math
import platform
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil

import entrepot
from entrepot.io.formats.saving import save, settled

NETWORK = "network"
TABLES = {
    "production": "plant,product,unit_cost\nMill,Flour,1",
    "warehouses": "warehouse,fixed_cost\nEast,100\nWest,150",
    "demand": "customer,product,period,quantity\nAmes,Flour,1,10\nKöln,Flour,1,10",
    "lanes": "origin,destination,weight_cost\nMill,East,2\nMill,West,2\n"
    "East,Ames,3\nEast,Köln,9\nWest,Ames,9\nWest,Köln,3",
}
OPTIMUM = 280  # East alone, at 100, and 180 to make and carry the goods.
SCENARIOS = """
scenarios:
  - {name: CON, probability: 0.5, edits: [{table: demand, scale: {quantity: 0.9}}]}
  - {name: "Weak: 80%?", probability: 0.5, edits: [{table: demand, scale: {quantity: 0.8}}]}
"""
PATIENCE = 1800


def start(*arguments):
    command = [sys.executable, "-m", "entrepot", *arguments]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(command, **pipes, encoding="utf-8", errors="replace")


def run(*arguments, status=0):
    process = start(*arguments)
    said = process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == status, f"{arguments} ended with {process.returncode}:\n{said}"
    return said


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text("utf-8"))


def costs(folder, amount):
    return math.isclose(summary(folder)["cost"], amount, rel_tol=1e-6)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def solve_by_both_methods():
    save(Path(NETWORK), {f"{name}.csv": text.encode() for name, text in TABLES.items()})
    run("solve", NETWORK, "--out", "plan", "--gap", "0", "--workbook")
    run("solve", NETWORK, "--out", "direct", "--gap", "0", "--method", "direct")
    assert summary("plan")["status"] == summary("direct")["status"] == "optimal"
    assert costs("plan", OPTIMUM)
    assert costs("direct", OPTIMUM)


def solve_an_example_and_compile_nothing_twice():
    def kernels():
        return {path: path.stat().st_mtime_ns for path in cache_folder().rglob("*.nb[ci]")}

    from entrepot_solver.search.kernel_cache import cache_folder

    before = kernels()
    run("solve", "examples/seasonal", "--out", "Plan für März", "--gap", "0.05")
    assert before
    assert kernels() == before


def solve_a_workbook_from_python():
    run("convert", NETWORK, "network.xlsx")
    cost = entrepot.solve("network.xlsx", gap=0).plan.cost
    assert math.isclose(cost, OPTIMUM, rel_tol=1e-6)


def batch_with_names_that_no_folder_may_have():
    Path("scenarios.yaml").write_text(SCENARIOS)
    run("batch", NETWORK, "scenarios.yaml", "--out", "batch", "--workers", "2")
    assert len(list(Path("batch").rglob("flows.csv"))) == 3


def study():
    run("study", NETWORK, "--out", "study", "--workers", "2")
    assert Path("study/how_many.csv").exists()
    assert Path("study/why_not.csv").exists()


def hedge():
    run("hedge", NETWORK, "scenarios.yaml", "--out", "hedge", "--workers", "2")
    assert costs("hedge", 100 + 0.85 * 180)


def keep_both_results_if_a_file_is_held_open():
    before = contents("plan")
    with Path("plan/flows.csv").open("rb"):
        said = run("solve", NETWORK, "--out", "plan", "--gap", "0", status=1)
    assert contents("plan") == before
    rescued = Path(re.search(r"[A-Z]:\\\S*entrepot-rescued-[\w-]+", said)[0])
    assert costs(rescued, OPTIMUM)
    shutil.rmtree(rescued)
    run("solve", NETWORK, "--out", "plan")


def take_turns_to_write_in_one_folder():
    writer = (
        "import pathlib, sys; from entrepot.io.formats.saving import save; print(flush=True); "
        "save(pathlib.Path('turns'), {'a': sys.argv[1].encode(), 'b': sys.argv[1].encode()})"
    )
    save(Path("turns"), {"a": b"first", "b": b"first"})
    with settled(Path("turns")):
        commands = [[sys.executable, "-c", writer, text] for text in "xyz"]
        writers = [subprocess.Popen(command, stdout=subprocess.PIPE) for command in commands]
        for each in writers:
            each.stdout.readline()
        time.sleep(2)
        assert set(contents("turns").values()) == {b"first"}, "a writer passed the lock"
    assert [each.wait(PATIENCE) for each in writers] == [0, 0, 0]
    assert list(contents("turns").values()) in ([text] * 2 for text in (b"x", b"y", b"z"))


def leave_no_solver_behind_a_killed_command():
    command = start("solve", "examples/bicycles", "--out", "killed", "--gap", "0")
    assert any(re.search(r"cost \d", line) for line in command.stdout)
    started = {each.pid for each in psutil.Process(command.pid).children(recursive=True)}
    assert len(started) >= 2, "the service and its solver"
    command.kill()
    deadline = time.monotonic() + 60  # Far less than the solve would take.
    while started & set(psutil.pids()):
        assert time.monotonic() < deadline, "a process has outlived the command"
        time.sleep(0.2)


CHECKS = [
    solve_by_both_methods,
    solve_an_example_and_compile_nothing_twice,
    solve_a_workbook_from_python,
    batch_with_names_that_no_folder_may_have,
    study,
    hedge,
    keep_both_results_if_a_file_is_held_open,
    take_turns_to_write_in_one_folder,
    leave_no_solver_behind_a_killed_command,
]

if __name__ == "__main__":
    assert sys.platform == "win32", "this is not Windows"
    print("Python", platform.python_version(), "on", platform.platform())
    for check in CHECKS:
        check()
        print("ok:", check.__name__.replace("_", " "))
