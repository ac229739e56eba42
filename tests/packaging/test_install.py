"""The distribution works away from the checkout.

Each test installs into an environment of its own, which borrows only the dependencies of this one,
so that nothing is downloaded.
"""

import ast
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from tests.running import PATIENCE, ROOT, summary_of

SOURCES = ["sdk", "services", "worker"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
REQUIRED = [Requirement(line) for line in PROJECT["project"]["dependencies"]]


def run(*command, **settings):
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE * 2, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def built_wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """A repository of the work tree, so that changes not yet committed are tested too."""
    for name in [*SOURCES, "proto"]:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for path in ROOT.iterdir():
        if path.is_file() and path.name != ".git":
            shutil.copy(path, folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
    for command in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "Test"]):
        run("git", *command, cwd=folder)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("package", [built_wheel, git_url])
def test_the_command_works_when_installed_from(package, tiny_folder, tmp_path):
    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    site = next(home.glob("lib/python*/site-packages"))
    # A folder added in this way brings its packages, but not its link to the checkout.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    source = package(tmp_path / "source")
    run(home / "bin/python", "-m", "pip", "install", "--no-compile", *offline, source)

    for root in SOURCES:
        for path in (ROOT / root).rglob("*"):
            if path.is_file() and "__pycache__" not in path.parts:
                assert (site / path.relative_to(ROOT / root)).exists()
    assert (site / "entrepot/proto/entrepot/v1/service.proto").exists()
    assert str(ROOT / "sdk") not in run(home / "bin/python", "-c", "import sys; print(sys.path)")

    assert "valid" in run(home / "bin/entrepot", "validate", tiny_folder, cwd=tmp_path).lower()
    if package is built_wheel:  # each installation that solves compiles its own kernels
        run(home / "bin/entrepot", "solve", tiny_folder, "--out", "plan", cwd=tmp_path)
        assert summary_of(tmp_path / "plan")["cost"] == pytest.approx(400)
        assert (tmp_path / "plan/report.html").exists()


def test_the_thin_client_works_with_only_the_libraries_that_it_declares(server, tmp_path):
    site = tmp_path / "site"
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-compile"]
    run(sys.executable, "-m", "pip", "install", *offline, "-t", site, ROOT / "packaging/client")
    [thin] = metadata.distributions(path=[str(site)])
    assert (thin.name, thin.version) == ("entrepot-client", PROJECT["project"]["version"])
    assert (site / "entrepot/proto/entrepot/v1/service.proto").exists()

    needed = list(map(Requirement, thin.requires))
    for requirement in needed:
        if requirement.marker is None:
            library = metadata.distribution(requirement.name)
            needed += map(Requirement, library.requires or ())
            for file in library.files:
                if "__pycache__" not in file.parts and not (site / file).exists():
                    (site / file).parent.mkdir(parents=True, exist_ok=True)
                    (site / file).symlink_to(file.locate())

    assert sum(path.stat().st_size for path in site.rglob("*")) < 50e6
    run(sys.executable, "-I", "-S", ROOT / "tests/packaging/thin_caller.py", site, server)


def test_every_library_that_the_source_imports_is_declared():
    imported = set()
    for path in (path for root in SOURCES for path in (ROOT / root).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported.update(alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    declared = {canonicalize_name(requirement.name) for requirement in REQUIRED}
    providers = metadata.packages_distributions()
    libraries = {name for name in imported - sys.stdlib_module_names if "entrepot" not in name}
    undeclared = {n for n in libraries if not declared & set(map(canonicalize_name, providers[n]))}
    assert "grpc" in libraries
    assert not undeclared


@pytest.mark.parametrize("name", ["runtime", "dev", "benchmarks"])
def test_the_pins_meet_the_declared_needs_and_name_no_registry(name):
    text = (ROOT / "requirements" / f"{name}.txt").read_text()
    pins = dict(re.findall(r"^([\w.-]+)==(\S+)", text, re.MULTILINE))
    assert len(pins) >= len(REQUIRED)
    groups = {"runtime": [], "dev": ["dev"], "benchmarks": ["dev", "benchmarks"]}[name]
    more = [Requirement(line) for group in groups for line in PROJECT["dependency-groups"][group]]
    for requirement in REQUIRED + more:
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier
    assert ("pyscipopt" in pins) == ("matplotlib" in pins) == (name == "benchmarks")
    assert "://" not in text
