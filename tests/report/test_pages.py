"""The pages in a real browser."""

from google.protobuf import text_format
from tests.audit import bakery, bicycles
from tests.support import fill

from entrepot.analysis.scenarios.comparison import compare
from entrepot.report import write_comparison, write_report
from entrepot.v1.job_pb2 import JOB_STATE_FAILED, Job
from entrepot.v1.plan_pb2 import OUTCOME_INFEASIBLE, OUTCOME_OPTIMAL, Plan, Result
from entrepot.v1.study_pb2 import Study

HOSTILE = ["</script><u>x</u>", "<img src=x onerror=y()>", "<b>=1+1</b> &amp; %{x}", "{{ 7*7 }}"]


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def result():
    history = [{"seconds": 1, "bound": 800}, {"seconds": 2, "cost": 900, "bound": 830}]
    return Result(
        outcome=OUTCOME_OPTIMAL, plan=bakery.plan(), bound=840, gap=4 / 844, history=history
    )


def located():
    problem = fill(bakery.problem(), customers="customer\nAmes\nBend")
    fill(problem, warehouses="warehouse\nNorth", labels="currency,weight_unit\nEUR,t")
    houses = [row for row in problem.warehouses if not row.period]
    for n, site in enumerate([problem.plants[0], *houses, *problem.customers]):
        site.latitude, site.longitude = 32 + 7 * (n % 3), -120 + 8 * n
    outcome = result()
    fill(outcome.plan, warehouses=[{"warehouse": "North", "period": t, "open": 0} for t in "1234"])
    return problem, outcome


def trace(page, name, field):
    return page.evaluate(f"name => network.data.find(t => t.name === name).{field}", name)


def test_a_plan_on_a_map(visit, tmp_path):
    write_report(*located(), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")

    assert page.inner_text("h1") == "Use East and West"
    assert "EUR\xa0844" in page.inner_text("header")
    assert "gap" not in page.inner_text("header") + page.inner_text(".figures")
    assert "within EUR\xa04 of the best possible" in page.inner_text("footer")
    assert len(page.get_attribute("#network .layer.land path", "d")) > 1000
    assert "330 (39.1%)" in texts(page, "#costs .bartext")
    assert page.inner_text("#fill").startswith("truck: 85% full; van: 100% full.")
    assert texts(page, "#customers .annotation-text")[0] == "12.6"
    assert page.evaluate("search.data.map(line => line.y)") == [[900, 844], [800, 830, 840]]

    assert trace(page, "Customer", "marker.color") == trace(page, "Open warehouse", "marker.color")
    assert len(set(trace(page, "Customer", "marker.color"))) == 2
    assert page.inner_text("#rejected") == "Not chosen: North"
    assert trace(page, "Open warehouse", "hovertext")[0] == "East<br>ships 11 t a period"
    page.fill("#period", "2")
    assert page.inner_text("#period-name") == "3"
    assert trace(page, "Open warehouse", "hovertext") == ["West<br>ships 20 t"]
    assert trace(page, "Closed warehouse", "hovertext") == ["East<br>closed", "North<br>not chosen"]
    page.check("#whole")
    page.click("#play")
    page.wait_for_selector("#whole:not(:checked)")

    page.fill("#within", "9000")
    assert page.inner_text("#share") == "94.6%"
    assert page.evaluate("stock.data[0].y") == [4, 4, 2, 0]
    page.select_option("#warehouse", label="West")
    assert page.evaluate("stock.data[0].y") == [0, 0, 2, 0]


def test_on_a_phone_each_name_stands_by_its_site_and_no_figure_is_cut_off(visit, tmp_path):
    write_report(*located(), tmp_path / "report.html")
    page = visit(tmp_path / "report.html", width=375)

    marks = [it.bounding_box() for it in page.locator("#network .point").all()]
    frame = page.locator("#network").bounding_box()
    assert max(m["x"] for m in marks) - min(m["x"] for m in marks) > 0.8 * frame["width"]
    names = page.locator("#network .annotation-text")
    assert set(names.all_text_contents()) == {"East", "West", "North", "Mill", "Ames", "Bend"}
    for box in (name.bounding_box() for name in names.all()):
        middle = box["y"] + box["height"] / 2
        assert any(
            abs(m["y"] + m["height"] / 2 - middle) < 16
            and box["x"] - 16 < m["x"] + m["width"] / 2 < box["x"] + box["width"] + 16
            for m in marks
        )
    for summary in page.locator("section details:not([open]) summary").element_handles():
        summary.click()
    overflow = "[document.documentElement, ...document.querySelectorAll('.listing')]"
    page.wait_for_function(f"() => {overflow}.every(it => it.scrollWidth <= it.clientWidth)")
    assert page.locator(".cards").count() > 0


def test_on_a_phone_the_labels_of_the_saving_touch_nothing(visit, tmp_path):
    amounts = {"freight": 110_456_718, "fixed": 7_000_000, "closing": -105_250_000}
    kinds = [{"kind": kind, "today": 2e8, "saving": amount} for kind, amount in amounts.items()]
    study = Study(cost=844, saving={"saving": 1, "today_cost": 845, "saving_by_kind": kinds})
    write_report(*located(), tmp_path / "report.html", study=study)
    page = visit(tmp_path / "report.html", width=340)

    def sides(selector):
        boxes = [it.bounding_box() for it in page.locator(f"#saving{selector}").all()]
        return min(box["x"] for box in boxes), max(box["x"] + box["width"] for box in boxes)

    names, bars, labels = sides(" .ytick"), sides(" .point"), sides(" .annotation-text")
    assert names[1] <= bars[0] < bars[1] <= labels[0] < labels[1] <= sides("")[1]


def test_names_stay_text_in_a_layered_diagram(visit, tmp_path):
    def renamed(message):
        text = text_format.MessageToString(message)
        for old, new in zip(("East", "Ames", "van", "small"), HOSTILE, strict=True):
            text = text.replace(f'"{old}"', f'"{new}"')
        return text_format.Parse(text.replace('"1"', '"<i>007</i>"'), type(message)())

    outcome = renamed(result())
    outcome.approximation.note = HOSTILE[1]
    problem = fill(renamed(bakery.problem()), labels=[{"currency": HOSTILE[1]}])
    write_report(problem, outcome, tmp_path / "report.html", title=HOSTILE[0])
    page = visit(tmp_path / "report.html")

    assert page.locator("#network .geo, u, img, i, a").count() == 0
    assert (page.title(), page.inner_text("h1")) == (HOSTILE[0], f"Use {HOSTILE[0]} and West")
    assert set(HOSTILE[:2]) <= set(texts(page, "#network .annotation-text"))
    assert f"■{HOSTILE[0]}: 1 customer" in texts(page, "#network-key li")
    assert {HOSTILE[0], "<i>007</i>"} <= set(texts(page, "#contracts text"))
    assert HOSTILE[2] in texts(page, "#trips .legendtext")
    assert HOSTILE[3] in page.text_content("#warehouses-table")
    assert HOSTILE[1] in page.inner_text(".notice")
    assert HOSTILE[1] in page.inner_text(".figures")
    page.evaluate("Plotly.Fx.hover(customers, [{curveNumber: 0, pointNumber: 1}])")
    page.wait_for_selector("#customers .hovertext")
    assert texts(page, "#customers .hovertext")[0].startswith(HOSTILE[1])


def test_plants_components_and_the_avoidable_cost(visit, tmp_path):
    outcome = Result(plan=bicycles.plan(), bound=240, gap=6 / 246, warnings=[HOSTILE[1]])
    outcome.unavoidable_cost, outcome.avoidable_gap = 46, 0.03
    write_report(bicycles.problem(), outcome, tmp_path / "report.html")
    page = visit(tmp_path / "report.html")

    assert texts(page, "#plants-table td") == [
        *("Shop", "2 to 3 (small)", "10 Frame and 10 Bike"),
        *("Rim", "1", "20 Wheel"),
    ]
    assert "must spend 46; on the rest the gap is 3.00%" in page.inner_text("#proof")
    assert texts(page, "#warnings li") == [HOSTILE[1]]


def test_a_plan_that_does_nothing(visit, tmp_path):
    problem = bakery.problem()
    for row in problem.demand:
        row.quantity = 0
    write_report(problem, Result(plan=Plan(), bound=0, gap=0), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert "No plan costs less." in page.inner_text("footer")
    assert "NaN" not in page.inner_text("main")


def test_an_infeasible_result_gives_its_causes(visit, tmp_path):
    remedy = {"table": "plants", "add": {"column": "capacity", "by": 5}}
    outcome = Result(
        outcome=OUTCOME_INFEASIBLE, causes=[{"message": HOSTILE[1], "remedy": [remedy]}]
    )
    write_report(bakery.problem(), outcome, tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert page.inner_text(".causes").splitlines() == [HOSTILE[1], "In plants, add 5 to capacity."]


def test_a_comparison(visit, tmp_path):
    near, far = result(), result()
    near.plan.cost = 842
    far.plan.cost = far.bound = 1055
    for state in far.plan.warehouses:
        state.open = state.warehouse == "East"
    failed = Job(name="bad", state=JOB_STATE_FAILED, failure={"message": HOSTILE[0]})
    entries = [(Job(name="base"), result()), (Job(name="near"), near), (Job(name=HOSTILE[1]), far)]
    write_comparison(compare([*entries, (failed, Result())]), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")

    assert texts(page, "#scenarios-table td[data-title=Change]") == ["", "−0.24%", "+25.00%", ""]
    assert texts(page, "#scenarios-table td:last-child")[1:] == [
        "as in the base (too close to call)",
        "East: 2 more periods; drops West",
        HOSTILE[0],
    ]
    assert texts(page, "#differences .ytick") == ["near", HOSTILE[1]]
    totals, kinds = (
        set(page.evaluate(f"document.getElementById('{chart}').data.map(it => it.marker.color)"))
        for chart in ("differences", "kinds")
    )
    assert (len(totals), len(kinds), totals & kinds) == (2, 8, set())


def test_a_comparison_whose_base_has_no_plan(visit, tmp_path):
    entries = [(Job(name="base", outcome=OUTCOME_INFEASIBLE), Result()), (Job(name="A"), result())]
    write_comparison(compare(entries), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert "The base has no plan" in page.inner_text("header")
    assert "East and West" in page.inner_text("#scenarios-table")
