"""The pages in a real browser."""

from google.protobuf import text_format
from tests.audit import bakery, bicycles
from tests.support import fill

from entrepot.report import write_comparison, write_report
from entrepot.scenarios import compare
from entrepot.v1.job_pb2 import JOB_STATE_FAILED, Job
from entrepot.v1.plan_pb2 import OUTCOME_INFEASIBLE, OUTCOME_OPTIMAL, Plan, Result

HOSTILE = ["</script><u>x</u>", "<img src=x onerror=y()>", "<b>=1+1</b> &amp; %{x}", "{{ 7*7 }}"]


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def result():
    history = [{"seconds": 1, "bound": 800}, {"seconds": 2, "cost": 900, "bound": 830}]
    return Result(
        outcome=OUTCOME_OPTIMAL, plan=bakery.plan(), bound=840, gap=4 / 844, history=history
    )


def test_a_plan_on_a_map(visit, tmp_path):
    problem = fill(bakery.problem(), customers="customer\nAmes\nBend")
    sites = [problem.plants[0], problem.warehouses[0], problem.warehouses[2], *problem.customers]
    for n, site in enumerate(sites):
        site.latitude, site.longitude = 32 + 7 * (n % 3), -120 + 10 * n
    write_report(problem, result(), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")

    assert "within 4 of the best possible." in page.inner_text("header")
    assert len(page.get_attribute("#network .layer.land path", "d")) > 1000
    assert texts(page, "#contracts .bartext") == [
        "stores 24 · ships 24",
        "small · stores 2 · ships 20",
    ]
    assert "330 (39.1%)" in texts(page, "#costs .bartext")
    assert texts(page, "#fill .bartext") == ["100.0% · trips: 6", "85.3% · trips: 3"]
    assert texts(page, "#customers .annotation-text") == ["11.8", "10.9"]
    assert page.evaluate("search.data.map(line => line.y)") == [[900, 844], [800, 830, 840]]

    def drawn(name):
        return page.evaluate("name => network.data.find(t => t.name === name).hovertext", name)

    assert drawn("Open warehouse") == ["East<br>ships 24"]
    page.fill("#period", "2")
    assert page.inner_text("#period-name") == "3"
    assert drawn("Open warehouse") == ["West<br>ships 20"]
    assert drawn("Closed warehouse") == ["East<br>closed"]
    page.check("#whole")
    assert drawn("Open warehouse") == ["East<br>ships 11", "West<br>ships 5"]
    page.click("#play")
    page.wait_for_selector("#whole:not(:checked)")

    assert page.evaluate("stock.data[0].y") == [4, 4, 2, 0]
    page.select_option("#warehouse", label="West")
    assert page.evaluate("stock.data[0].y") == [0, 0, 2, 0]


def test_names_stay_text_in_a_layered_diagram(visit, tmp_path):
    def renamed(message):
        text = text_format.MessageToString(message)
        for old, new in zip(("East", "Ames", "van", "small"), HOSTILE, strict=True):
            text = text.replace(f'"{old}"', f'"{new}"')
        return text_format.Parse(text.replace('"1"', '"<i>007</i>"'), type(message)())

    outcome = renamed(result())
    outcome.approximation.note = HOSTILE[1]
    write_report(renamed(bakery.problem()), outcome, tmp_path / "report.html", title=HOSTILE[0])
    page = visit(tmp_path / "report.html")

    assert page.locator("#network .geo, u, img, i, a").count() == 0
    assert (page.title(), page.inner_text("#period-name")) == (HOSTILE[0], "<i>007</i>")
    assert set(HOSTILE[:2]) <= set(texts(page, "#network .textpoint"))
    assert {HOSTILE[0], "<i>007</i>"} <= set(texts(page, "#contracts text"))
    assert HOSTILE[2] in texts(page, "#trips .legendtext")
    assert HOSTILE[3] in page.text_content("table")
    assert HOSTILE[1] in page.inner_text(".notice")
    page.evaluate("Plotly.Fx.hover(customers, [{curveNumber: 0, pointNumber: 0}])")
    page.wait_for_selector("#customers .hovertext")
    assert texts(page, "#customers .hovertext")[0].startswith(HOSTILE[1])


def test_plants_components_and_the_avoidable_cost(visit, tmp_path):
    outcome = Result(plan=bicycles.plan(), bound=240, gap=6 / 246, warnings=[HOSTILE[1]])
    outcome.unavoidable_cost, outcome.avoidable_gap = 46, 0.03
    write_report(bicycles.problem(), outcome, tmp_path / "report.html")
    page = visit(tmp_path / "report.html")

    assert [text.strip() for text in texts(page, "#plants td")] == [
        *("Shop", "2 to 3 (small)", "10 Frame; 10 Bike"),
        *("Rim", "1", "20 Wheel"),
    ]
    assert {"Components", "Closed plant"} <= set(texts(page, "#network .legendtext"))
    assert "3.00%every plan must spend 46" in texts(page, ".figure dd")
    assert texts(page, "#warnings li") == [HOSTILE[1]]


def test_a_plan_that_does_nothing(visit, tmp_path):
    problem = bakery.problem()
    for row in problem.demand:
        row.quantity = 0
    write_report(problem, Result(plan=Plan(), bound=0, gap=0), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert "No plan costs less." in page.inner_text("header")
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

    assert [text.strip() for text in texts(page, "td.change")][2:] == [
        *("−2", "≈ −0.24%"),
        *("+211", "+25.00%"),
    ]
    assert page.locator(".tag").all_inner_texts() == ["East: 2 more periods", "drops West"]
    assert HOSTILE[0] in page.inner_text("#scenarios")
    assert texts(page, "#differences .ytick") == ["near", HOSTILE[1]]
    assert texts(page, "#differences .legendtext") == ["Dearer", "Within the gaps"]


def test_a_comparison_whose_base_has_no_plan(visit, tmp_path):
    entries = [(Job(name="base", outcome=OUTCOME_INFEASIBLE), Result()), (Job(name="A"), result())]
    write_comparison(compare(entries), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert "The base has no plan" in page.inner_text("header")
    assert "East, West" in page.inner_text("#scenarios")
