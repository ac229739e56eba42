"""Uses the client with only a folder's packages: `python -I -S thin_caller.py FOLDER SERVER`."""

import asyncio
import sys


def refusal(call, kind):
    try:
        call()
    except kind as error:
        return error
    raise AssertionError("it was not refused")


def main(folder, server):
    sys.path.insert(0, folder)
    import entrepot
    from entrepot.v1.batch_pb2 import Scenario
    from entrepot.v1.edit_pb2 import Edit

    problem = entrepot.Problem(
        production=[{"plant": "Mill", "product": "Flour", "unit_cost": 1}],
        warehouses=[{"warehouse": "East", "fixed_cost": 100}],
        demand=[{"customer": "Ames", "product": "Flour", "period": "1", "quantity": 10}],
        lanes=[
            {"origin": "Mill", "destination": "East", "weight_cost": 2},
            {"origin": "East", "destination": "Ames", "weight_cost": 3},
        ],
    )
    doubled = Edit(table="production", scale={"column": "unit_cost", "by": 2})
    with entrepot.Client(server) as client:
        plan = client.solve(problem, gap=0).plan
        assert round(plan.cost) == 160
        for network in (problem, client.store_network(problem)):
            assert (
                round(client.solve(network, edits=[doubled], fix_contracts=plan).plan.cost) == 170
            )
        batch = client.submit_batch(problem, [Scenario(name="doubled", edits=[doubled])])
        assert round(client.wait_batch(batch.batch_id).scenarios[1].cost) == 170
        assert round(client.hedge(problem, [Scenario(name="base")]).plan.cost) == 160
        assert client.study(problem, how_many=[1]).job_id
        error = refusal(lambda: client.submit(problem, gap=2), entrepot.InvalidInputError)
        assert error.findings[0].column == "gap"

    async def solve():
        async with entrepot.AsyncClient(server) as client:
            return await client.solve(problem)

    assert round(asyncio.run(solve()).plan.cost) == 160
    assert "name a server" in str(refusal(entrepot.Client, entrepot.ServiceError))
    assert "entrepot-client" in str(refusal(lambda: entrepot.plan_tables(plan), ImportError))
    print("The thin client works.")


if __name__ == "__main__":
    main(*sys.argv[1:])
