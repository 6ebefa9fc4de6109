"""The `narrative-svar` command: its arguments, and how it ends."""

import argparse
import errno
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NoReturn

from .._errors import DataError, RestrictionError
from . import commands
from .demo import run_demo

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130
# What is wrong with the machine, and not with the path that was given.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


def _end(status: int, message: str) -> NoReturn:
    line = " ".join(part.strip() for part in message.splitlines())
    shown = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in line)
    print(f"narrative-svar: {shown}", file=sys.stderr)
    raise SystemExit(status)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _end(_BAD_INPUT, f"{message}. See: {self.prog} --help")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="narrative-svar", description="Structural VARs identified from history.")
    parser.add_argument("--version", action="version", version=version("narrative-svar"))
    choices = parser.add_subparsers(dest="command", required=True)

    def command(name: str, job: str) -> argparse.ArgumentParser:
        return choices.add_parser(name, help=job, description=f"{job[0].upper()}{job[1:]}.")

    demo = command("demo", "identify a monetary shock in the embedded US data")
    init = command("init", "write a commented model file for your data")
    init.add_argument("data", type=Path, nargs="+", help="a CSV, Excel, Stata or Parquet file")
    init.add_argument(
        "--option",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="how to read the data, as under [data]; may be repeated",
    )
    check = command("check", "validate a model file, and show each restriction's pass rate")
    run = command("run", "estimate a model, and write its report, figures, tables and result")
    for subparser in (check, run):
        subparser.add_argument("model", type=Path, help="the model file, in TOML")
    for subparser, default, kind, meaning in [
        (demo, "narrative-svar-demo", "DIR", "the folder for the figures and the model file"),
        (init, "model.toml", "FILE", "the file to write, which must be new"),
        (run, "results", "DIR", "the folder for the output"),
    ]:
        text = f"{meaning} (default: %(default)s)"
        subparser.add_argument("--out", type=Path, default=Path(default), metavar=kind, help=text)
    return parser


def _carry_out(options: argparse.Namespace) -> None:
    if options.command in ("demo", "run"):
        import matplotlib

        matplotlib.use("Agg")  # no window, and no need for a display
    match options.command:
        case "demo":
            run_demo(options.out)
        case "init":
            commands.init(options.data, options.out, options.option)
        case "check":
            commands.check(options.model)
        case "run":
            commands.run(options.model, options.out)
    sys.stdout.flush()


def _cannot_write(error: OSError, target: object) -> NoReturn:
    start, cause = f"cannot write to {target}", error.strerror or str(error)
    if error.errno in _NO_ROOM:
        _end(_FAILED, f"{start}: {cause}. Free some space, or choose another place with --out.")
    cause = "a file of that name is in the way" if error.errno == errno.EEXIST else cause
    _end(
        _BAD_INPUT,
        f"{start}: {cause}. Choose another place with --out, or close any program that has its "
        "files open.",
    )


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may lack the letters of a name
            stream.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        _carry_out(options)
    except (DataError, RestrictionError) as error:
        _end(_BAD_INPUT, str(error))
    except commands.TooFewDraws as error:
        _end(_FAILED, str(error))
    except MemoryError:
        _end(_FAILED, "out of memory. Ask for fewer draws or rotations, or a shorter horizon.")
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except OSError as error:
        _cannot_write(error, getattr(options, "out", "standard output"))
    except KeyboardInterrupt:
        print("narrative-svar: interrupted. Earlier output is untouched.", file=sys.stderr)
        return _INTERRUPTED
    return 0
