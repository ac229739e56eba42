"""What a study's report has beside its answers, if they were asked for."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from entrepot.v1.batch_pb2 import Comparison
from entrepot.v1.plan_pb2 import Result

if TYPE_CHECKING:
    from entrepot.io.importer import History


@dataclass
class Evidence:
    """Today's network, its bills, and how the recommended design fares in other scenarios."""

    today: Result | None = None
    history: "History | None" = None
    # The scenarios, each with the recommended design's contracts.
    trials: Comparison | None = None
    hedge: Result | None = None
    # The same hedge with the recommended design's contracts, if it chose other ones.
    held_hedge: Result | None = None
