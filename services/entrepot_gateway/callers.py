"""Says who is calling: the owner of a bearer token, or else of a client certificate."""

import hashlib
import logging
import time
from typing import Any

import grpc

from entrepot_gateway.errors import CallError
from entrepot_gateway.settings import GatewaySettings

log = logging.getLogger(__name__)

ANONYMOUS = "anonymous"

_REJECTIONS_LOGGED_A_SECOND = 10


class Callers:
    """With tokens set, every call needs one, whether or not it comes with a certificate."""

    def __init__(self, settings: GatewaySettings) -> None:
        self.use_tokens(settings)
        self._has_certificates = bool(settings.tls_client_ca)
        self._operators = settings.operators
        self.are_known = bool(self._by_digest) or self._has_certificates
        self._second = self._rejections = 0

    def use_tokens(self, settings: GatewaySettings) -> None:
        """Accept these tokens from now on, and no others."""
        # Looking up a digest tells nothing of a token by the time it takes.
        self._by_digest = {_digest(token): caller for caller, token in settings.all_tokens}

    def identify(self, context: Any, method: str) -> str:
        """Return the name under which a call's jobs are kept. Raises CallError."""
        if self._by_digest:
            return self._by_token(context, method)
        if not self._has_certificates:
            return ANONYMOUS
        for identity in context.peer_identities() or ():
            return str(identity.decode(errors="backslashreplace"))
        raise self._rejection("The client certificate names nobody.", context, method=method)

    def is_operator(self, name: str) -> bool:
        """Without authentication all callers are one, who has nothing to hide from itself."""
        return name in self._operators or not self.are_known

    def _by_token(self, context: Any, method: str) -> str:
        metadata = context.invocation_metadata() or ()
        header = next((str(value) for key, value in metadata if key == "authorization"), "")
        scheme, _, token = header.partition(" ")
        if scheme.lower() != "bearer":
            raise self._rejection("This service needs a bearer token.", context, method=method)
        if (caller := self._by_digest.get(digest := _digest(token.strip()))) is None:
            fields = {"method": method, "token_sha256": digest.hex()[:8]}
            raise self._rejection("The token is not known.", context, **fields)
        return caller

    def _rejection(self, reason: str, context: Any, **fields: str) -> CallError:
        """Log it, unless a stranger could fill the log that way. The metrics count them all."""
        if (second := int(time.monotonic())) != self._second:
            self._second, self._rejections = second, 0
        self._rejections += 1
        if self._rejections <= _REJECTIONS_LOGGED_A_SECOND:
            log.warning("call rejected", extra={"reason": reason, "peer": context.peer(), **fields})
        return CallError(grpc.StatusCode.UNAUTHENTICATED, reason)


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
