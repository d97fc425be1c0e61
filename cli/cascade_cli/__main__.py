"""Where the command starts."""

import sys

PLANNING_COMMANDS = ("plan", "replan", "enterprise", "campaigns", "schedule")


def main() -> None:
    """Run the command line.

    A solver process needs over a second to get ready, so a planning command starts one before it imports
    anything else.
    """
    arguments = sys.argv[1:]
    if arguments and arguments[0] in PLANNING_COMMANDS and "--help" not in arguments:
        from cascade_planning.api.internal.processes import warm

        warm(1)
    from cascade_cli.main import app

    app(prog_name="cascade")


if __name__ == "__main__":
    main()
