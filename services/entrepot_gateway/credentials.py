"""Follows the files of tokens and certificates, so that changing them needs no restart."""

import asyncio
import logging
import os
import ssl
from typing import Any

import grpc

from entrepot_gateway.callers import Callers
from entrepot_gateway.settings import GatewaySettings
from entrepot_jobs import logs
from entrepot_jobs.settings import SettingsError

log = logging.getLogger(__name__)

_POLL_SECONDS = 1.0


class Credentials:
    """Files that cannot be used, as when one is half written, leave the earlier ones in force."""

    def __init__(self, settings: GatewaySettings, callers: Callers) -> None:
        self._settings, self._callers = settings, callers
        self._served = _certificates(settings)
        self._complaint = ""

    def for_server(self) -> grpc.ServerCredentials:
        """Return TLS credentials under which each new connection gets the latest certificate."""
        return grpc.dynamic_ssl_server_credentials(
            self._configuration(),
            self._configuration_if_changed,
            require_client_authentication=self._settings.tls_client_ca is not None,
        )

    async def follow(self) -> None:
        """Read the files again and again, until cancelled."""
        while self._settings.tokens_file or self._settings.tls_cert:
            await asyncio.sleep(_POLL_SECONDS)
            try:
                self._use(await asyncio.to_thread(self._read))
                self._complaint = ""
            except SettingsError as error:
                if str(error) != self._complaint:
                    log.warning("The earlier credentials stay in force.", extra={"cause": error})
                self._complaint = str(error)

    def _read(self) -> GatewaySettings:
        settings = GatewaySettings.from_environment()
        if _certificates(settings) != _certificates(self._settings):
            paths = [os.environ[f"ENTREPOT_TLS_{name}"].strip() for name in ("CERT", "KEY")]
            try:
                context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
                context.load_cert_chain(paths[0], paths[1], password="")
                if settings.tls_client_ca:
                    context.load_verify_locations(cadata=settings.tls_client_ca.decode())
            except (OSError, ValueError):
                raise SettingsError("A TLS file is damaged, or the key does not fit.") from None
        return settings

    def _use(self, settings: GatewaySettings) -> None:
        before, self._settings = self._settings, settings
        if settings.all_tokens != before.all_tokens:
            self._callers.use_tokens(settings)
            logs.configure(settings)  # The new tokens are secrets too.
            log.info("tokens reloaded", extra={"tokens": len(settings.all_tokens)})
        if _certificates(settings) != _certificates(before):
            log.info("certificates reloaded")

    def _configuration_if_changed(self) -> Any:
        """gRPC calls this, from a thread of its own, before each handshake."""
        return None if _certificates(self._settings) == self._served else self._configuration()

    def _configuration(self) -> Any:
        key, certificate, authority = self._served = _certificates(self._settings)
        assert key is not None
        assert certificate is not None
        return grpc.ssl_server_certificate_configuration([(key, certificate)], authority)


def _certificates(settings: GatewaySettings) -> tuple[bytes | None, bytes | None, bytes | None]:
    return settings.tls_key, settings.tls_cert, settings.tls_client_ca
