"""The stored sample files, and a way to read them with some tables saved differently."""

import shutil
from pathlib import Path

import pytest

from entrepot.errors import InvalidInputError
from entrepot.io.problems import read_problem

GOLDEN = Path(__file__).parent / "golden" / "v1"
NETWORK = GOLDEN / "network"
CLEAN = read_problem(NETWORK)

DEMAND = "customer,product,period,quantity\n"
SMALL = {
    "production": "plant,product\nMill,Flour\n",
    "warehouses": "warehouse,fixed_cost\nEast,100\n",
    "demand": DEMAND + "Ames,Flour,2027-01,10\nAmes,Flour,2027-02,20\n",
    "lanes": "origin,destination,weight_cost\nMill,East,1\nEast,Ames,2\n",
}


def text_of(table):
    return (NETWORK / f"{table}.csv").read_text(encoding="utf-8")


def folder(path, **tables):
    """Write tables, given as text or bytes, or remove those given as None."""
    path.mkdir(exist_ok=True)
    for table, content in tables.items():
        file = path / f"{table}.csv"
        if content is None:
            file.unlink(missing_ok=True)
        else:
            file.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def sample(path, **tables):
    """The stored network, with these tables in place of its own."""
    return folder(shutil.copytree(NETWORK, path / "network"), **tables)


def small(path, **tables):
    """A network of one of everything, with these tables in place of its own."""
    return folder(path / "network", **(SMALL | tables))


def read(path, **settings):
    """The problem and its warnings."""
    warnings = []
    return read_problem(path, on_warning=warnings.append, **settings), warnings


def errors(path, **settings):
    with pytest.raises(InvalidInputError) as raised:
        read(path, **settings)
    return raised.value.findings


def codes(findings):
    return [finding.code for finding in findings]


def written(path, tables):
    """A folder of these tables, whose rows are between bars."""
    return folder(path, **{name: it and it.replace("|", "\n") for name, it in tables.items()})


def facts(problem):
    return {f.name: sorted(map(str, rows)) for f, rows in problem.ListFields() if f.is_repeated}
