"""`entrepot generate`."""

from pathlib import Path
from typing import Annotated

import typer

from entrepot.cli.terminal import say


def generate(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME",
            help="bulk, mixed, thin, hubs, tight, sizes, wide, single or dense, then customers,"
            " products and months: bulk-C10P10T12.",
        ),
    ],
    out: Annotated[Path, typer.Option(help="A folder for CSV tables, or a .xlsx, .json or .pb.")],
    seed: Annotated[int, typer.Option(help="The same seed gives the same network.")] = 0,
    plants: Annotated[
        int | None, typer.Option(min=1, help="Default: 8, and more with many customers.")
    ] = None,
    warehouses: Annotated[
        int | None, typer.Option(min=1, help="Default: by the profile and the customers.")
    ] = None,
    rule: Annotated[
        list[str] | None,
        typer.Option(help="Add a rule, such as plants, bills or service; or all. May be repeated."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a network at --out.")] = False,
) -> None:
    """Write a synthetic seasonal network on real US cities (from GeoNames, CC BY 4.0)."""
    from entrepot import generator
    from entrepot.io.problems import write_problem
    from entrepot.problem.expansion.names import list_names, listed_names

    problem = generator.generate(name, seed, plants=plants, warehouses=warehouses, rules=rule or ())
    write_problem(problem, out, overwrite=force)
    tables = ("plants", "warehouses", "customers", "products", "periods")
    list_names(problem)
    sizes = ", ".join(f"{table} {len(listed_names(problem, table)):,}" for table in tables)
    say(f"Wrote {out}: {sizes}.")
