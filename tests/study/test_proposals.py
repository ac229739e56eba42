"""Where else could a warehouse be?"""

import csv
from functools import cache

import pytest
from tests.running import entrepot
from tests.support import network

from entrepot.analysis.study import towns
from entrepot.analysis.study.proposals import propose
from entrepot.errors import InvalidInputError
from entrepot.generator import generate
from entrepot.generator.geography import MODES
from entrepot.io.problems import read_problem, write_problem
from entrepot.problem.expansion.distances import Place, great_circle_km
from entrepot.problem.validation import validate

ISLANDS = "customer,latitude,longitude\nA,-36.85,174.76\nB,-41.29,174.78\nC,-43.95,-176.56\nD,,"


@pytest.fixture(autouse=True, scope="module")
def _towns_are_read_once():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(towns, "_load", cache(towns._load))
        yield


def test_from_demand_alone_the_heaviest_customer_gets_the_first_town(tmp_path):
    (folder := tmp_path / "network").mkdir()
    (folder / "customers.csv").write_text(ISLANDS)
    (folder / "demand.csv").write_text("customer,quantity\nA,1\nB,50\nC,1\nD,1")
    said = entrepot("propose", folder, "--count", 3, "--out", tmp_path / "warehouses.csv").stdout

    with (tmp_path / "warehouses.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), rows[0]["warehouse"]) == (3, "DC Wellington NZ")
    assert all(row["warehouse"].endswith(" NZ") for row in rows)
    assert "want of coordinates: 1 " in said
    entrepot("propose", folder, "--out", tmp_path / "warehouses.csv", status=2)


def test_the_whole_network_gets_sites_with_terms_and_lanes_like_its_own(tmp_path):
    problem = generate("sizes-C8P2T2")
    write_problem(problem, tmp_path / "own")
    like = problem.warehouses[3]
    entrepot(
        "propose", tmp_path / "own", "--count", 5, "--like", like.warehouse, "-o", tmp_path / "more"
    )

    larger = read_problem(tmp_path / "more")
    assert validate(larger) == []
    new = larger.warehouses[len(problem.warehouses) :]
    assert [row.holding_cost for row in new] == [like.holding_cost] * 5
    assert {row.warehouse for row in new} <= {row.warehouse for row in larger.warehouse_sizes}
    customer, (_, trip, per_km) = larger.customers[0], MODES["semi"]
    ends = new[0].warehouse, customer.customer, "semi"
    [lane] = [row for row in larger.lanes if (row.origin, row.destination, row.mode) == ends]
    km = 1.2 * great_circle_km(*(Place(it.latitude, it.longitude) for it in (new[0], customer)))
    assert lane.vehicle_cost == pytest.approx(trip + per_km * km, rel=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_twenty_sites_are_nearer_to_the_demand_than_the_generators_own(seed):
    problem = generate("bulk-C30P2T1", seed)
    own = list(problem.warehouses)
    proposal = propose(network_without_sites(problem))
    where = {row.customer: Place(row.latitude, row.longitude) for row in problem.customers}

    def haul(row, site):
        return row.quantity * great_circle_km(
            where[row.customer], Place(site.latitude, site.longitude)
        )

    def hauls(sites):
        alone = min(sum(haul(row, site) for row in problem.demand) for site in sites)
        return alone, sum(min(haul(row, site) for site in sites) for row in problem.demand)

    assert len({row.warehouse for row in proposal.warehouses}) == 20
    (one, every), (own_one, own_every) = hauls(proposal.warehouses), hauls(own)
    assert one <= 1.02 * own_one
    assert every < own_every


@pytest.mark.parametrize(
    ("place", "regions"),
    [
        ("31.755,-106.41", {"US"}),  # In El Paso, where Ciudad Juárez's centre is nearer.
        ("29.56,-104.37", {"US"}),  # Presidio, far from any American town of its size.
        ("19.43,-99.13", {"US", "MX"}),
    ],
)
def test_a_customer_on_the_border_brings_in_no_other_country(place, regions):
    homes = [(30 + n % 5, -110 + n // 2) for n in range(30) if n > 20 or n % 5 > 2] * 2
    places = towns.on_sphere([*homes, tuple(map(float, place.split(",")))])
    assert {town.country for town in towns.towns_around(places, 20)} == regions


def network_without_sites(problem):
    return type(problem)(
        customers=problem.customers, demand=problem.demand, products=problem.products
    )


@pytest.mark.parametrize(
    ("settings", "said"),
    [({}, "coordinates"), ({"count": 0}, "from 1 to 200"), ({"like": "X"}, "no warehouse 'X'")],
)
def test_what_cannot_be_proposed_for(settings, said):
    with pytest.raises(InvalidInputError, match=said):
        propose(network(demand="customer,quantity\nA,1"), **settings)
