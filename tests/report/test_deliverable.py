"""From a history of shipments, or a network, to one report with one recommendation."""

import csv
import json
from dataclasses import replace

import pytest
from tests.hedge.futures import COASTS_YAML, coasts
from tests.running import entrepot
from tests.support import SHARED

from entrepot import Client, InvalidInputError
from entrepot.client.recommending import recommend
from entrepot.io.importer.history.records import CardFit
from entrepot.report.briefs import brief_of
from entrepot.report.study_listings import study_listings

pytestmark = pytest.mark.filterwarnings("ignore::entrepot.InputWarning")

SITES = """\
warehouse,city,state,fixed_cost,opening_cost
DC Dallas,Dallas,TX,100,0
DC Denver,Denver,CO,100,0
DC Boston,Boston,MA,100,500
"""
CARD = "min_charge,weight_km_cost\n50,0.01\n"
HEADING = "Ship Date,Origin City,Origin State,Dest City,Dest State,Weight,Distance,Amount Paid"


@pytest.fixture
def client(server):
    with Client(server) as client:
        yield client


def history(folder, paid=1.0):
    """Dallas serves Providence at 2,500 a shipment, and sends Denver a load for 300."""
    rows = [HEADING, f"2026-01-05,Dallas,TX,Denver,CO,30,1000,{300 * paid}"]
    for month in "01", "02":
        rows.append(f"2026-{month}-20,Dallas,TX,Providence,RI,100,2500,{2500 * paid}")
        rows.append(f"2026-{month}-21,Denver,CO,Boulder,CO,50,40,{50 * paid}")
    folder.mkdir()
    for name, text in ("bills", "\n".join(rows)), ("warehouses", SITES), ("rate_cards", CARD):
        (folder / f"{name}.csv").write_text(text)
    return folder


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_history_is_today_and_its_bills_check_the_model(tmp_path, client):
    out = tmp_path / "out"
    found = recommend(history(tmp_path / "in"), period_length="month", out=out, client=client)
    check = {
        (row["kind"], row["origin"]): (float(row["paid"]), float(row["modelled"]))
        for row in rows_of(out / "baseline_check.csv")
    }
    assert check == {
        ("delivery", "DC Dallas"): pytest.approx((5000, 5000)),
        ("delivery", "DC Denver"): pytest.approx((100, 100)),
        ("transfer", "DC Dallas"): pytest.approx((300, 300)),
    }
    # No plan needs the transfer, as there is no plant, so it is no saving.
    assert found.study.saving.today_cost == pytest.approx(5100 + 400)
    brief = brief_of(found.view())
    assert brief.headline.startswith("Open DC Boston and close DC Dallas to save")
    assert "error" not in brief.headline
    assert any("transfers (300 paid) are left out" in caution for caution in brief.cautions)
    figures = {it.label: it.value for it in brief.figures}
    assert (figures["Investment"], figures["Payback"]) == ("500", "1 month")
    assert figures["Net present value"] == figures["Saving"]
    found.write(out, workbook=True)
    assert (out / "plan.xlsx").exists()


def test_the_page_sets_today_beside_the_plan_and_fits_the_paper(tmp_path, client, visit):
    folder, questions = history(tmp_path / "in"), {"how_many": False, "why_not": False}
    recommend(folder, period_length="month", out=tmp_path / "out", client=client, **questions)
    page = visit(tmp_path / "out/report.html")
    assert "DC Dallas" in page.inner_text("#today-key")
    assert "DC Boston" in page.inner_text("#network-key")
    assert page.evaluate("coverage.data.slice(0, 2).map((it) => it.name)") == ["Today", "The plan"]
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    widths = "[...document.querySelectorAll('section .chart')].map((it) => it.layout.width)"
    assert max(page.evaluate(widths)) <= 700
    assert "read 'bills.csv' as history" in page.inner_text("main > :last-child")


def test_the_headline_owns_up_to_an_error_as_large_as_the_saving(tmp_path, client):
    folder = history(tmp_path / "in", paid=2)
    found = recommend(folder, period_length="month", how_many=False, why_not=False, client=client)
    assert found.headline.endswith("error on today's freight, 5,400, is at least as large")


def test_a_fitted_card_is_judged_by_the_bills_held_out_of_its_fit(tmp_path, client):
    folder = history(tmp_path / "in", paid=1.01)
    found = recommend(folder, how_many=False, why_not=False, client=client)
    assert "error" not in found.headline
    fit = CardFit(bills=5, held_out=1, total_error=-0.9, mean_error=0.9)
    found.evidence.history = replace(found.evidence.history, fit=fit)
    assert found.headline.endswith("error on today's freight, 4,909, is at least as large")


def test_what_a_move_saves_and_what_the_investment_does_not_are_shown(tmp_path, client):
    bills = history(tmp_path / "in") / "bills.csv"
    bills.write_text(f"{bills.read_text()}\n2026-01-22,Dallas,TX,Golden,CO,100,1300,1300")
    view = recommend(bills.parent, how_many=False, why_not=False, client=client).view()
    [moves] = [it for it in study_listings(view) if it.title == "Customers that change source"]
    saved = {row[0].partition(",")[0]: row[-1] for row in moves.rows}
    assert saved["Golden"] == pytest.approx(1300 - 50)
    [value] = [it for it in brief_of(view).figures if it.label == "Net present value"]
    assert value.note.endswith("includes 1,250 from replanning")


def test_hedging_is_said_to_choose_another_design(tmp_path, client):
    (scenarios := tmp_path / "scenarios.yaml").write_text(COASTS_YAML)
    out = tmp_path / "out"
    found = recommend(coasts(), scenarios=scenarios, hedge=True, gap=0, client=client, out=out)
    brief = brief_of(found.view())
    assert brief.headline == "Use East"
    assert brief.cautions == [
        "Hedging over 2 scenarios would choose another design: do without East and add Mid. "
        "On average it costs 27 less."
    ]
    costs = {row["scenario"]: float(row["cost"]) for row in rows_of(out / "trials.csv")}
    assert costs == pytest.approx({"base": 130, "East": 110, "West": 300})
    assert (out / "plans/hedged-design/futures.csv").exists()


def test_a_scenario_that_does_not_fit_is_refused_before_anything_is_solved(tmp_path):
    (scenarios := tmp_path / "scenarios.yaml").write_text(COASTS_YAML.replace("Ames", "Amess"))
    with pytest.raises(InvalidInputError, match=r"West.*Amess"):
        recommend(coasts(), scenarios=scenarios, client=object())


def test_the_command_with_every_flag(tmp_path, server, monkeypatch):
    monkeypatch.chdir(tmp_path)
    history(tmp_path / "bills")
    edit = "{table: demand, scale: {quantity: 1.1}}"
    (tmp_path / "more.yaml").write_text(f"scenarios: [{{name: More, edits: [{edit}]}}]")
    flags = ["--propose", 1, "--scenarios", "more.yaml", "--hedge", "--title", "Spring review"]
    printed = entrepot("study", "bills", "--period-length", "month", *flags, "--server", server)
    assert "Hedging over 2 scenarios chooses the same design" in " ".join(printed.stdout.split())
    out = tmp_path / "bills-study"
    assert "<title>Spring review</title>" in (out / "report.html").read_text()
    assert len(json.loads((out / "study.json").read_text())["why_not"]) == 4


@pytest.mark.parametrize(
    ("company", "total", "share"),
    [("us_bills", "deliveries_rated", 0.02), ("eu_bills", "deliveries_paid", 0.03)],
)
def test_the_model_reproduces_a_companys_deliveries(tmp_path, client, company, total, share):
    if not (trials := SHARED / "trials/history").is_dir():
        pytest.skip("the invented companies are not in the repository")
    [expected] = [row for row in rows_of(trials / "expected.csv") if row["network"] == company]
    questions = {"how_many": False, "why_not": False, "gap": 0.05}
    found = recommend(
        trials / company, period_length="month", out=tmp_path, client=client, **questions
    )
    rows = [row for row in rows_of(tmp_path / "baseline_check.csv") if row["kind"] == "delivery"]
    paid, modelled = (sum(float(row[name]) for row in rows) for name in ("paid", "modelled"))
    assert paid == pytest.approx(float(expected["deliveries_paid"]))
    assert modelled == pytest.approx(float(expected[total]), rel=share)
    assert (tmp_path / "rate_cards.csv").exists() == (company == "eu_bills")
    assert ("fitted to them" in brief_of(found.view()).lede) == (company == "eu_bills")
