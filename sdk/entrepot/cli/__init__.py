"""The `entrepot` command.

Start-up counts towards the time to a first plan, so commands import what is heavy when they run.
"""


def main() -> None:
    """Run the command named on the command line."""
    from entrepot.cli.app import run

    run()
