"""entrepot validate, convert and init."""

from tests.files.samples import CLEAN, NETWORK, SMALL, small
from typer.testing import CliRunner

from entrepot.cli.app import app
from entrepot.io.problems import read_problem


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_validate_says_what_it_read():
    result = run("validate", NETWORK)

    assert result.exit_code == 0
    assert (
        "3 customers, 2 products, 3 periods (2027-01 to 2027-03), 3,925.75 units" in result.stdout
    )


def test_validate_prints_users_text_as_text(tmp_path):
    lanes = SMALL["lanes"] + "[bold]<script>,Ames,1\nEast,\x1b[2J,1"

    result = run("validate", small(tmp_path, lanes=lanes))

    assert result.exit_code == 2
    assert "'[bold]<script>'" in result.stderr
    assert "\\x1b[2J" in result.stderr
    assert "\x1b" not in result.output


def test_a_warning_fails_only_if_strict(tmp_path):
    network = small(tmp_path, warehouses="warehouse,colour\nEast,red")

    result = run("validate", network)

    assert (result.exit_code, "'colour'" in result.stderr) == (0, True)
    assert run("validate", network, "--strict").exit_code == 2


def test_convert_goes_through_every_form(tmp_path):
    source = NETWORK
    for name in ("a.xlsx", "b.json", "c.pb", "d"):
        assert run("convert", source, tmp_path / name).exit_code == 0
        source = tmp_path / name

    assert read_problem(source) == CLEAN


def test_convert_settles_an_ambiguous_file_for_good(tmp_path):
    network = small(tmp_path, warehouses="warehouse;fixed_cost\nEast;1.234")

    assert run("convert", network, tmp_path / "clean").exit_code == 2
    assert run("convert", network, tmp_path / "clean", "--decimal", "comma").exit_code == 0
    assert read_problem(tmp_path / "clean").warehouses[0].fixed_cost == 1234


def test_convert_never_replaces_its_own_source(tmp_path):
    network = small(tmp_path, warehouses="warehouse,colour\nEast,red")

    assert run("convert", network, network, "--force").exit_code == 2
    assert "red" in (network / "warehouses.csv").read_text()


def test_init_replaces_a_file_only_by_force(tmp_path):
    path = tmp_path / "mine.xlsx"
    path.write_text("mine")

    assert (run("init", path).exit_code, path.read_text()) == (2, "mine")
    assert run("init", path, "--force").exit_code == 0
    assert "demand: the table has no rows" in run("validate", path).stderr
    assert run("init", tmp_path / "folder").exit_code == 2
