"""Says who is calling: the owner of a bearer token, or else of a client certificate."""

import hashlib
from collections.abc import Iterable
from typing import Any

import grpc

from entrepot_gateway.errors import CallError
from entrepot_gateway.settings import GatewaySettings

ANONYMOUS = "anonymous"

Metadata = Iterable[tuple[str, str | bytes]]


class Callers:
    """With tokens set, every call needs one, whether or not it comes with a certificate."""

    def __init__(self, settings: GatewaySettings) -> None:
        # Looking up a digest tells nothing of a token by the time it takes.
        self._by_digest = {_digest(token): caller for caller, token in settings.all_tokens}
        self._has_certificates = bool(settings.tls_client_ca)
        self.are_known = bool(self._by_digest) or self._has_certificates

    def _by_token(self, metadata: Metadata | None) -> str | None:
        """Return the token's caller, or None if tokens are not in use. Raises CallError."""
        if not self._by_digest:
            return None
        header = next((str(value) for key, value in metadata or () if key == "authorization"), "")
        scheme, _, token = header.partition(" ")
        if scheme.lower() != "bearer":
            raise CallError(grpc.StatusCode.UNAUTHENTICATED, "This service needs a bearer token.")
        if (caller := self._by_digest.get(_digest(token.strip()))) is None:
            raise CallError(grpc.StatusCode.UNAUTHENTICATED, "The token is not known.")
        return caller

    def identify(self, context: Any) -> str:
        """Return the name under which a call's jobs are kept. Raises CallError."""
        if caller := self._by_token(context.invocation_metadata()):
            return caller
        if not self._has_certificates:
            return ANONYMOUS
        for identity in context.peer_identities() or ():
            return str(identity.decode(errors="backslashreplace"))
        raise CallError(grpc.StatusCode.UNAUTHENTICATED, "The client certificate names nobody.")


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
