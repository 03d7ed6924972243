"""The `mixcolor` command."""

import argparse
import sys
from pathlib import Path

from . import __version__


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="mixcolor", description="Mixed-Coloring.")
    parser.add_argument("--version", action="version", version=f"mixcolor {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    demo = commands.add_parser("demo", help="recover two real recordings from their mixture")
    demo.add_argument("-o", "--output", type=Path, default=Path("mixcolor-demo.png"))
    options = parser.parse_args(argv)

    from .demo import demo as run

    return 0 if run(options.output) else 1


if __name__ == "__main__":
    sys.exit(main())
