"""Runs a gateway with the settings in the environment."""

import asyncio

from entrepot_gateway.server import serve
from entrepot_gateway.settings import GatewaySettings

if __name__ == "__main__":
    asyncio.run(serve(GatewaySettings.load_or_exit()))
