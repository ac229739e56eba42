"""The limits that a helper applies, and the words for passing one. Nothing here needs gRPC."""

from typing import NamedTuple

from entrepot.errors import Finding, TooLargeError


class Limits(NamedTuple):
    """The gateway's settings of the same names."""

    max_message_mb: int
    max_model_size: int | None
    max_scenarios: int
    max_time_limit: float
    caller_checks: bool = False


def past_limit(setting: str, what: str, limit: float) -> TooLargeError:
    """Return the refusal that names a limit; `what` says how large the request is."""
    return TooLargeError(f"{what}, and the limit ({setting}) is {limit:,.0f}.")


def invalid(field: str, message: str, index: int | None = None, column: str = "") -> Finding:
    """Return an error in a field of the request itself."""
    return Finding("INVALID_VALUE", message, field, index, column)


MALFORMED = Finding("MALFORMED", "the request is not a message of its type", "request")
