"""Small histories, which are placed by ZIP code as that is quick."""

import random

import pytest

from entrepot.errors import InvalidInputError
from entrepot.io.problems import read_with_history

RENO, DALLAS, NEWARK = "89501", "75201", "07102"
BOSTON, DENVER, MIAMI, BOISE = "02108", "80202", "33130", "83702"
HEADER = "Ship Date,Origin Zip,Dest Zip,Weight (lb),Amount Paid"
BILLS = [
    f"1/2/2026,{RENO},{BOISE},400,100",
    f"1/20/2026,{RENO},{BOISE},2000,300",
    f"2/27/2026,{RENO},{DENVER},900,200",
    f"1/15/2026,{NEWARK},{BOSTON},600,120",
    f"2/16/2026,{NEWARK},{MIAMI},1000,250",
]
CARD = "Miles,Min charge,0-499,500-999,1000+\n0-500,90,30,20,12\n501-4000,110,50,40,25"


def company(path, bills=BILLS, header=HEADER, card=CARD, **files):
    files = {"freight bills": "\n".join([header, *bills]), "rates per cwt": card} | files
    for title, text in files.items():
        if text is not None:
            (path / f"{title}.csv").write_text(text.replace("||", "\n"), encoding="utf-8")
    return path


def read(path, **settings):
    """The problem, the history, and the warnings' messages by their code."""
    found, warnings = [], {}
    settings = {"period_length": "month"} | settings
    problem, history = read_with_history(path, on_warning=found.append, **settings)
    for finding in found:
        warnings[finding.code] = f"{warnings.get(finding.code, '')}{finding.message}\n"
    return problem, history, warnings


def refusal(path, **settings):
    with pytest.raises(InvalidInputError) as raised:
        read(path, **settings)
    [finding] = [it for it in raised.value.findings if it.code != "MAPPING_DRAFT"]
    return f"{finding.code}: {finding.message}"


def demand(problem):
    return {(row.customer.rpartition(" ")[2], row.period): row.quantity for row in problem.demand}


def priced_bills(price, count=600, seed=1):
    """Bills from two sites to points all over, which cost `price(weight, km)` give or take 5%."""
    from entrepot.problem.expansion.distances import Place, great_circle_km

    draw, sites = random.Random(seed), {"West": Place(48, 3), "East": Place(51, 17)}
    shops = [Place(draw.uniform(44, 54), draw.uniform(0, 22)) for _ in range(40)]
    rows = ["Date,From,From lat,From lon,To lat,To lon,Weight kg,Freight EUR"]
    for _ in range(count):
        (name, site), shop = draw.choice(list(sites.items())), draw.choice(shops)
        weight = min(24_000, round(draw.lognormvariate(6.5, 1.3)) + 5)
        paid = price(weight, 1.2 * great_circle_km(site, shop)) * draw.gauss(1, 0.05)
        ends = f"{name},{site.latitude},{site.longitude},{shop.latitude:.4f},{shop.longitude:.4f}"
        rows.append(f"2026-01-{draw.randint(1, 31):02},{ends},{weight},{paid:.2f}")
    return {"header": rows[0], "bills": rows[1:], "card": None}
