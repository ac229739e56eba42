"""The `entrepot` command.

Start-up counts towards the time to a first plan, so commands import what is heavy when they run.
"""

import gc
import os


def main() -> None:
    """Run the command named on the command line."""
    # gRPC would otherwise print each failed attempt to connect, beside the error that follows.
    os.environ.setdefault("GRPC_VERBOSITY", "ERROR")
    gc.set_threshold(100_000)  # Rows come by the million, and form no cycles.
    from entrepot.cli.app import run

    run()
