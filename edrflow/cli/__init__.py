"""The command line. Each command imports what it needs only when it runs."""


def main() -> None:
    """The `edrflow` command."""
    from edrflow.cli.app import start

    start()
