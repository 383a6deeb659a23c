"""The command line. Its commands import the heavy modules only once they run."""

from flightpath.cli.process import begin_start_up

__all__ = ["main"]


def main() -> None:
    begin_start_up()
    from flightpath.cli.commands import run_command

    run_command()
