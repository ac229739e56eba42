"""Fill a template, with everything that it needs inside it."""

import gzip
from datetime import date
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from entrepot.report.listing import Brief, Listing
from entrepot.report.wording import long_date, number, percent, some

_HERE = Path(__file__).parent
_MOST_ROWS = 1000


def render(template: str, brief: Brief, **values: Any) -> bytes:
    """A whole page. Every value is escaped, so names stay text."""
    values |= {"brief": brief, "listings": {listing.key: listing for listing in brief.listings}}
    return _environment().get_template(template).render(today=date.today(), **values).encode()


def _page_rows(listing: Listing) -> tuple[list[list[str]], list[list[str]]]:
    """As many rows as a page can bear, and the total if there is one."""
    texts = listing.texts()
    return texts[: min(len(listing.rows), _MOST_ROWS)], texts[len(listing.rows) :]


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=number, percent=percent, some=some, long_date=long_date, page_rows=_page_rows
    )
    environment.globals.update(asset=_asset, plotly=_plotly, outlines=_outlines)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def _asset(name: str) -> Markup:
    return Markup((_HERE / "assets" / name).read_text(encoding="utf-8"))


def _outlines(resolution: int) -> Markup:
    packed = (_HERE / "outlines" / f"world_{resolution}m.json.gz").read_bytes()
    return Markup(gzip.decompress(packed).decode())


def _plotly() -> Markup:
    """plotly.js, from the Python package, which is itself too slow to import for this."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("reports need the plotly package", name="plotly")
    script = Path(spec.origin).parent / "package_data" / "plotly.min.js"
    return Markup(script.read_text(encoding="utf-8"))
