"""Settings from ENTREPOT_* environment variables, all checked before anything starts.

Plain dataclasses, because `entrepot solve` starts a gateway and a worker each time it runs, and
importing a settings library would add a third to the time they take.
"""

import dataclasses
import difflib
import inspect
import math
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote, unquote, urlsplit

from redis.connection import Connection, parse_url

from entrepot.errors import EntrepotError

Parser = Callable[[str], Any]

_POOL_OPTIONS = {"max_connections"}
_FILE_OPTIONS = {"ssl_ca_certs", "ssl_certfile", "ssl_keyfile"}


class SettingsError(EntrepotError):
    """Some settings are wrong; the message has a line for each, and never a value."""


def setting(default: Any, parse: Parser = str, *, secret: bool = False) -> Any:
    """Declare a field that the variable of the same name, in capitals after ENTREPOT_, sets."""
    return dataclasses.field(default=default, repr=not secret, metadata={"parse": parse})


def number(kind: type[float], least: float, most: float = math.inf) -> Parser:
    """Return a parser of an int or a float in a range."""

    def parse(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most or value > 1e15:
            what = "a whole number" if kind is int else "a number"
            limits = f"from {least:g}" + (f" to {most:g}" if most < math.inf else "")
            raise ValueError(f"must be {what} {limits}")
        return value

    return parse


def one_of(choices: Mapping[str, Any]) -> Parser:
    """Return a parser of a word among some, in any letter case."""

    def parse(text: str) -> Any:
        if text.lower() not in choices:
            raise ValueError(f"must be one of {', '.join(choices)}")
        return choices[text.lower()]

    return parse


flag = one_of({"true": True, "false": False, "1": True, "0": False, "yes": True, "no": False})


def file_content(text: str) -> bytes:
    """Parse a path into what its file holds."""
    try:
        return Path(text).read_bytes()
    except OSError as error:
        raise ValueError(f"must name a readable file ({error.strerror})") from None


def url_parts(url: str) -> dict[str, Any]:
    """Return a Redis URL's host, password and so on, as redis-py reads them."""
    return dict(parse_url(url))  # type: ignore[no-untyped-call]


def _object_store(text: str) -> str:
    url = urlsplit(text)
    is_bucket = url.scheme == "s3" and re.fullmatch(r"[\w.-]+", url.netloc)
    is_folder = url.scheme in ("", "file") and not url.netloc and url.path.startswith("/")
    if url.query or not (is_bucket or is_folder):
        raise ValueError("must be s3://BUCKET/PREFIX, or a folder's absolute path or file:// URL")
    return text


def _redis_url(text: str) -> str:
    if "sentinel" in text.partition("://")[0].lower():
        raise ValueError("names Redis Sentinel, which is not supported: give the primary's address")
    try:
        parts = url_parts(text)
    except ValueError as error:
        if named := re.match(r"Invalid value for '(\w+)'", str(error)):
            raise ValueError(f"has a wrong value for its option {named[1]}") from None
        raise ValueError("must be a redis://, rediss:// or unix:// URL") from None
    kind = parts.pop("connection_class", Connection)
    known = {name for c in kind.__mro__ for name in inspect.signature(c.__init__).parameters}
    for option, value in parts.items():
        if option not in known | _POOL_OPTIONS:
            # What follows a stray "?" may be part of a password.
            hint = difflib.get_close_matches(option, known, 1, 0.7)
            if option.startswith("ssl_") and "ssl_ca_certs" not in known:
                raise ValueError("has TLS options, so it must start rediss://")
            raise ValueError(
                "has an option that is not known" + "".join(f"; is {h} meant?" for h in hint)
            )
        if option in _FILE_OPTIONS and not os.access(value, os.R_OK):
            raise ValueError(f"must name a readable file as {option}")
        if option == "ssl_cert_reqs" and value not in ("none", "optional", "required"):
            raise ValueError("must have none, optional or required as ssl_cert_reqs")
    return text


@dataclass(frozen=True)
class Settings:
    """What both the gateway and the worker read. docs/operations.md describes each."""

    redis_url: str = setting("redis://127.0.0.1:6379/0", _redis_url, secret=True)
    redis_username: str = setting("")
    redis_password: str = setting("", secret=True)
    object_store: str = setting("", _object_store)
    log_level: str = setting(
        "INFO", one_of({level: level.upper() for level in ("debug", "info", "warning", "error")})
    )
    log_format: str = setting("json", one_of({"json": "json", "text": "text"}))
    metrics_host: str = setting("127.0.0.1")
    metrics_port: int | None = setting(None, number(int, 1, 65535))
    max_model_size: int | None = setting(None, number(int, 1))
    shutdown_seconds: float = setting(10.0, number(float, 0))

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> Self:
        """Read the settings; an empty variable is an unset one. Raises SettingsError."""
        values, faults = {}, []
        for field in dataclasses.fields(cls):
            name = f"ENTREPOT_{field.name.upper()}"
            if text := environment.get(name, "").strip():
                try:
                    values[field.name] = field.metadata["parse"](text)
                except ValueError as error:
                    faults.append(f"{name} {error}" + ("" if str(error).endswith("?") else "."))
        settings = cls(**values)
        if faults := faults or list(settings.contradictions()):
            raise SettingsError("\n".join(faults))
        return settings

    @classmethod
    def load_or_exit(cls) -> Self:
        """Read the settings, or print what is wrong with them and exit with status 2."""
        try:
            return cls.from_environment()
        except SettingsError as error:
            print(error, file=sys.stderr)
            raise SystemExit(2) from None

    def contradictions(self) -> Iterator[str]:
        """Yield a sentence for each way in which the settings do not fit together."""
        yield from ()

    def secrets(self) -> list[str]:
        """Return the texts that must never reach a log."""
        password = str(url_parts(self.redis_address).get("password") or "")
        keys = [os.environ.get(name, "") for name in ("AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")]
        return [password, quote(password, safe=""), *keys]

    @property
    def redis_address(self) -> str:
        """The URL, with the user and the password in it if they were given apart."""
        if not self.redis_password and self.redis_username in ("", "default"):
            return self.redis_url
        url = urlsplit(self.redis_url)
        user = quote(unquote(url.username or "") or self.redis_username, safe="")
        password = quote(self.redis_password or unquote(url.password or ""), safe="")
        place = url.netloc.rpartition("@")[2]
        return f"{url.scheme}://{user}:{password}@{place}{url.path}?{url.query}"

    @property
    def redis_options(self) -> dict[str, Any]:
        """Timeouts that make a Redis that hangs look like one that is down."""
        return {"socket_connect_timeout": 2, "socket_timeout": 4, "protocol": 2}
