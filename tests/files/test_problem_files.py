"""Writing problems, reading them back, and protobuf's own forms."""

import json

import pytest
from google.protobuf.json_format import MessageToDict
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.files.samples import CLEAN, codes, errors, read, sample
from tests.support import SHARED, needs_shared, network, tiny_problem

from entrepot.errors import EntrepotError, InvalidInputError
from entrepot.io.formats.saving import save
from entrepot.io.problems import read_problem, write_problem
from entrepot.problem.validation import validate

FORMS = ["folder", "a.xlsx", "a.json", "a.pb"]
NAMES = [
    "007",
    "1.50",
    "NA",
    "TRUE",
    "=1+1",
    "@x",
    "<b>&amp;",
    '5" pipe',
    "a;b",
    "a,b",
    "a\nb",
    "東",
]


@pytest.mark.parametrize("form", FORMS)
def test_every_table_comes_back_the_same(tmp_path, form):
    write_problem(CLEAN, tmp_path / "new" / form)

    assert read_problem(tmp_path / "new" / form) == CLEAN


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.permutations(NAMES), st.lists(st.floats(0, 1e15), min_size=12, max_size=12))
def test_names_and_numbers_come_back_exactly(tmp_path_factory, form, names, numbers):
    problem = network(
        periods=[{"period": name} for name in names],
        production=[{"plant": "Mill", "product": name} for name in names],
        demand=[
            {"customer": name, "product": name, "period": name, "quantity": number}
            for name, number in zip(names, numbers, strict=True)
        ],
        lanes=[{"origin": "Mill", "destination": name, "weight_cost": 1.234} for name in names],
    )
    path = tmp_path_factory.mktemp("exact") / form

    write_problem(problem, path)

    assert read(path)[0] == problem


@pytest.mark.parametrize("form", FORMS)
def test_nothing_is_replaced_unasked(tmp_path, form):
    write_problem(tiny_problem(), tmp_path / form)

    with pytest.raises(InvalidInputError, match="already exists"):
        write_problem(CLEAN, tmp_path / form)
    assert read_problem(tmp_path / form) == tiny_problem()


def test_overwriting_a_folder_leaves_none_of_its_old_tables_and_all_else(tmp_path):
    folder = sample(tmp_path)
    (folder / "demand.csv").rename(folder / "Demand.CSV")
    (folder / "notes.md").write_text("mine")

    write_problem(tiny_problem(), folder, overwrite=True)

    assert read_problem(folder) == tiny_problem()
    assert (folder / "notes.md").read_text() == "mine"


def test_a_write_that_fails_spoils_nothing(tmp_path):
    (tmp_path / "old").write_text("kept")

    with pytest.raises(EntrepotError, match="cannot write"):
        save(tmp_path / "old" / "inside", {"a": b"1"}, remove=[tmp_path / "old"])

    assert [(f.name, f.read_text()) for f in tmp_path.iterdir()] == [("old", "kept")]


def test_a_name_that_promises_another_format_is_refused(tmp_path):
    with pytest.raises(InvalidInputError, match="a network is a folder"):
        write_problem(CLEAN, tmp_path / "network.csv")


def test_json_as_protobuf_writes_it(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(MessageToDict(CLEAN)), encoding="utf-16")

    assert read_problem(tmp_path / "a.json") == CLEAN


def test_all_errors_in_json_come_together(tmp_path):
    document = MessageToDict(tiny_problem())
    document["demand"][1]["quantity"] = "many"
    document["demand"][2]["quantity"] = True
    document["demand"][3]["quantity"] = 10**400
    document["lanes"][0]["vehicleCost"] = "NaN"
    document["warehouses"][0] |= {"fixedcost": 1, "status": "open"}
    document["plant"] = []
    (tmp_path / "a.json").write_text(json.dumps(document))

    assert list(map(str, errors(tmp_path / "a.json"))) == [
        "there is no table 'plant'; did you mean 'plants'?",
        "warehouses, row 1: there is no column 'fixedcost'; did you mean 'fixed_cost'?",
        'demand, row 2, column quantity: "many" is not a number',
        "demand, row 3, column quantity: true is not a number",
        f"demand, row 4, column quantity: {10**79} is not a number",
        "lanes, row 1, column vehicle_cost: nan is not a finite number",
    ]


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.json", b"{"), ("a.json", b"[]"), ("a.json", b'{"a": 1, "a": 2}'), ("a.pb", b"\xff\xff")],
)
def test_a_damaged_message_is_refused(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)

    assert codes(errors(tmp_path / name)) == ["BAD_FILE"]


@needs_shared
def test_all_shared_networks_are_valid_and_only_the_unreachable_one_is_warned_of():
    folders = [file.parent for file in sorted(SHARED.glob("*/*/demand.csv"))]
    warned = {path.name: codes(warnings) for path in folders if (warnings := read(path)[1])}

    assert len(folders) > 30
    assert warned == {"customer_without_lane": ["UNREACHABLE_DEMAND"]}


@needs_shared
def test_a_network_in_grams_is_as_valid_as_in_tonnes():
    problem = read_problem(SHARED / "networks" / "bulk-C10P10T12")
    for product in problem.products:
        product.weight *= 1e6
    for mode in problem.modes:
        mode.capacity *= 1e6
    for warehouse in problem.warehouses:
        warehouse.storage_capacity *= 1e6
        warehouse.holding_cost /= 1e6
        warehouse.handling_cost /= 1e6

    assert validate(problem) == []
