"""The gateway's settings. docs/operations.md describes each."""

import ipaddress
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from entrepot_jobs.fleet import Policy
from entrepot_jobs.settings import Settings, file_content, flag, number, setting

Token = tuple[str, str]

_ENTRY = re.compile(r"([\w.@-]{1,64}):([!-~]{16,})", re.ASCII)


def _tokens(text: str) -> tuple[Token, ...]:
    """Parse entries "caller:token", parted by commas or lines; a line may be a # comment."""
    lines = [line for line in text.splitlines() if not line.lstrip().startswith("#")]
    entries = [entry.strip() for line in lines for entry in line.split(",") if entry.strip()]
    matches = [match for entry in entries if (match := _ENTRY.fullmatch(entry))]
    if not entries or len(matches) < len(entries):
        raise ValueError("must hold entries caller:token, with tokens of at least 16 characters")
    return tuple((match[1], match[2]) for match in matches)


def _tokens_file(path: str) -> tuple[Token, ...]:
    return _tokens(file_content(path).decode("utf-8-sig", "replace"))


def _pem_file(path: str) -> bytes:
    content = file_content(path)
    if b"-----BEGIN " not in content:
        raise ValueError("must name a PEM file")
    return content


def _names(text: str) -> frozenset[str]:
    return frozenset(filter(None, map(str.strip, text.split(","))))


def _seconds_or_never(text: str) -> float:
    try:
        return math.inf if text.lower() == "never" else float(number(float, 1)(text))
    except ValueError as error:
        raise ValueError(f"{error}, or never") from None


@dataclass(frozen=True)
class GatewaySettings(Settings):
    """The shared settings, and those of listening, authentication and limits."""

    host: str = setting("127.0.0.1")
    port: int = setting(50051, number(int, 1, 65535))
    tls_cert: bytes | None = setting(None, _pem_file, secret=True)
    tls_key: bytes | None = setting(None, _pem_file, secret=True)
    tls_client_ca: bytes | None = setting(None, _pem_file, secret=True)
    tokens: tuple[Token, ...] = setting((), _tokens, secret=True)
    tokens_file: tuple[Token, ...] = setting((), _tokens_file, secret=True)
    operators: frozenset[str] = setting(frozenset(), _names)
    allow_anonymous: bool = setting(False, flag)
    caller_checks: bool = setting(False, flag)
    max_message_mb: int = setting(64, number(int, 1, 500))
    max_check_mb: int = setting(580, number(int, 128))
    max_open_calls: int = setting(2000, number(int, 1))
    max_stored_mb: int = setting(512, number(int, 1, 10**9))
    max_objects_mb: int = setting(102_400, number(int, 1, 10**9))
    max_scenarios: int = setting(1000, number(int, 1))
    max_time_limit: float = setting(86400.0, number(float, 1))
    max_unfinished_jobs: int = setting(5000, number(int, 1))
    max_running_jobs: int | None = setting(None, number(int, 1))
    preempt_seconds: float = setting(60.0, _seconds_or_never)
    largest_worker_mb: int | None = setting(None, number(int, 1))
    metrics_callers: int = setting(50, number(int, 0))
    retention_seconds: float = setting(604800.0, number(float, 1))
    heartbeat_seconds: float = setting(15.0, number(float, 0.1))

    @property
    def all_tokens(self) -> tuple[Token, ...]:
        """The pairs of caller and token, from both settings."""
        return self.tokens + self.tokens_file

    @property
    def policy(self) -> Policy:
        """How the callers share the workers."""
        return Policy(self.preempt_seconds, self.max_running_jobs, self.largest_worker_mb)

    @property
    def address(self) -> str:
        """Where to listen, as gRPC writes it."""
        if self.host.startswith("unix:"):
            return self.host
        host = self.host.strip("[]")
        return f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"

    @property
    def is_local(self) -> bool:
        """Whether only this machine can connect."""
        try:
            return ipaddress.ip_address(self.host.strip("[]")).is_loopback
        except ValueError:
            return self.host == "localhost" or self.host.startswith("unix:")

    def contradictions(self) -> Iterator[str]:
        if bool(self.tls_cert) != bool(self.tls_key):
            yield "ENTREPOT_TLS_CERT and ENTREPOT_TLS_KEY must be set together."
        if self.tls_client_ca and not self.tls_cert:
            yield "ENTREPOT_TLS_CLIENT_CA needs ENTREPOT_TLS_CERT and ENTREPOT_TLS_KEY."
        if len({token for _, token in self.all_tokens}) < len(set(self.all_tokens)):
            yield "ENTREPOT_TOKENS gives one token to two callers."
        if not (self.is_local or self.all_tokens or self.tls_client_ca or self.allow_anonymous):
            yield (
                "ENTREPOT_HOST is beyond loopback and nothing authenticates callers: set "
                "ENTREPOT_TOKENS or ENTREPOT_TLS_CLIENT_CA, or else ENTREPOT_ALLOW_ANONYMOUS=true."
            )

    def secrets(self) -> list[str]:
        return [*super().secrets(), *(token for _, token in self.all_tokens)]
