"""The `narrative-svar` command."""

import argparse
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from .demo import run_demo


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="narrative-svar", description="Structural VARs identified from history."
    )
    parser.add_argument("--version", action="version", version=version("narrative-svar"))
    commands = parser.add_subparsers(dest="command", required=True)
    demo = commands.add_parser("demo", help="identify a monetary shock in the embedded US data")
    demo.add_argument(
        "--out",
        type=Path,
        default=Path("narrative-svar-demo"),
        metavar="DIR",
        help="the folder for the figures (default: %(default)s)",
    )
    options = parser.parse_args(arguments)
    try:
        run_demo(options.out)
    except OSError as error:
        parser.exit(1, f"narrative-svar: cannot write to {options.out}: {error.strerror}\n")
    except KeyboardInterrupt:
        return 130
    return 0
