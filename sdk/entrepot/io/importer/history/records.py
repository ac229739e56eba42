"""What a history gives beside the problem."""

import tempfile
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from entrepot.errors import Finding
from entrepot.io.formats import delimited
from entrepot.v1.plan_pb2 import Plan

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import NDArray

DELIVERY, TRANSFER = "delivery", "transfer"
REJECTED_ROWS = "rejected_rows"


@dataclass(frozen=True)
class Bills:
    """An entry for each row that was used. Names are the problem's, and amounts in its units."""

    kind: "NDArray[Any]"  # DELIVERY or TRANSFER.
    origin: "NDArray[Any]"
    destination: "NDArray[Any]"
    product: "NDArray[Any]"
    period: "NDArray[Any]"
    weight: "NDArray[float64]"
    size: "NDArray[float64]"  # The weight of the row's whole shipment.
    distance: "NDArray[float64]"  # The lane's, in kilometres.
    paid: "NDArray[float64]"  # NaN where the row gives none.
    # The row's share of what its shipment costs on its own. NaN if no tariff can carry it.
    rated: "NDArray[float64]"


@dataclass(frozen=True)
class Rejected:
    """The rows that were left out. One whose weight or amount is unknown counts as the average."""

    header: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()
    weight_share: float = 0.0
    spend_share: float = 0.0

    @property
    def count(self) -> int:
        return len(self.rows)

    def csv(self) -> bytes:
        """Each row's source, number and reason, and then its cells, for a spreadsheet."""
        return delimited.render_for_people(self.header, self.rows)


@dataclass(frozen=True)
class CardFit:
    """How a fitted rate card prices the shipments that were held out of its fit."""

    bills: int
    held_out: int
    total_error: float  # Their rated total over the paid, less 1.
    mean_error: float  # The sum of their absolute errors over the paid.


@dataclass(frozen=True)
class History:
    """`periods` are those that the bills cover. In any later ones, today's flows are grown."""

    today: Plan
    bills: Bills
    periods: tuple[str, ...]
    rejected: Rejected
    fit: CardFit | None
    has_rents: bool


def save_rejected(rejected: Rejected, network: Path, findings: list[Finding]) -> list[Finding]:
    """List the rows beside the data, or else in a temporary folder, and say where in the findings.

    An earlier list is replaced or removed, and any other file of that name is left alone.
    """
    folder, prefix = (network, "") if network.is_dir() else (network.parent, f"{network.stem}.")
    path, said = folder / f"{prefix}{REJECTED_ROWS}.csv", ""
    with suppress(OSError):
        is_ours = not path.exists() or b"source,row,reason" in path.read_bytes()[:30]
        if is_ours and folder.stat().st_mode & 0o222:
            path.unlink(missing_ok=True)
            if rejected.count:
                path.write_bytes(rejected.csv())
                said = f". They are listed in {path}"
    if rejected.count and not said:
        with suppress(OSError):
            path = Path(tempfile.mkdtemp(prefix="entrepot-"), path.name)
            path.write_bytes(rejected.csv())
            said = f". They are listed in {path}"
    return [
        replace(f, message=f.message + said) if f.code == "REJECTED_ROWS" else f for f in findings
    ]
