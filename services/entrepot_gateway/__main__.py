"""Runs a gateway with the settings in the environment."""

import gc

from entrepot_gateway.forker import Forker


def main() -> None:
    # Its imports run while this process does its own.
    forker = Forker()
    gc.disable()
    import asyncio

    from entrepot_gateway.server import serve
    from entrepot_gateway.settings import GatewaySettings

    # A full collection would otherwise go through all that was imported, and stall every call.
    gc.freeze()
    gc.enable()
    asyncio.run(serve(GatewaySettings.load_or_exit(), forker))


if __name__ == "__main__":
    main()
