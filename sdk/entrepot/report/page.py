"""Fill a template, with everything that it needs inside it."""

import gzip
from functools import cache
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

_HERE = Path(__file__).parent


def write(path: str | PathLike[str], template: str, **values: Any) -> None:
    """Write a page. Every value is escaped, so names stay text."""
    html = _environment().get_template(template).render(**values)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(html, encoding="utf-8")


def number(value: float, sign: str = "") -> str:
    """A number for reading: whole from 100 up, and with three digits below."""
    if not value:
        return "0"
    return format(value, sign + (",.0f" if abs(value) >= 100 else ".3g")).replace("-", "−")


def percent(share: float, digits: int = 1, sign: str = "") -> str:
    """A share as a percentage."""
    return format(share, f"{sign}z.{digits}%").replace("-", "−")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, percent=percent)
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
