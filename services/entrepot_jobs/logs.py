"""Structured logs on standard error: one line a record, with its fields and without secrets."""

import json
import logging
from collections.abc import Iterable
from datetime import UTC, datetime

from entrepot_jobs.settings import Settings

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "data"}


class Formatter(logging.Formatter):
    """Writes a record and its `extra` fields as JSON, or as text with the values quoted."""

    def __init__(self, style: str, secrets: Iterable[str]) -> None:
        super().__init__()
        self._as_json = style == "json"
        self._secrets = sorted(filter(None, secrets), key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level = record.levelname.lower()
        fields = {"event": record.getMessage(), "logger": record.name}
        fields |= {name: value for name, value in vars(record).items() if name not in _STANDARD}
        if not fields.get("traceparent"):
            fields.pop("traceparent", None)
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        safe = {name: self._redacted(value) for name, value in fields.items()}
        if self._as_json:
            return json.dumps({"time": time, "level": level, **safe})
        return " ".join([time, level, *(f"{k}={json.dumps(v)}" for k, v in safe.items())])

    def _redacted(self, value: object) -> object:
        if value is None or isinstance(value, int | float):
            return value
        text = str(value)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text


def configure(settings: Settings) -> None:
    """Send every logger's records, the libraries' included, through one formatter."""
    handler = logging.StreamHandler()
    handler.setFormatter(Formatter(settings.log_format, settings.secrets()))
    logging.basicConfig(
        level=max(logging.WARNING, _level(settings)), handlers=[handler], force=True
    )
    for package in ("entrepot_jobs", "entrepot_gateway", "entrepot_worker"):
        logging.getLogger(package).setLevel(_level(settings))
    logging.captureWarnings(True)


def _level(settings: Settings) -> int:
    return logging.getLevelNamesMapping()[settings.log_level]
