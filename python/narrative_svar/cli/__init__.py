"""The `narrative-svar` command: its arguments, and how it ends."""

import argparse
import errno
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import NoReturn

from .._errors import DataError, RestrictionError
from . import commands
from .demo import run_demo
from .report.signals import Terminated, terminable

_FAILED, _BAD_INPUT = 1, 2
_SIGNALLED = 128  # a shell adds the number of the signal
# What is wrong with the machine, and not with the path that was given.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


def _say(message: str) -> None:
    line = " ".join(part.strip() for part in message.splitlines())
    shown = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in line)
    with suppress(OSError):  # the terminal may be gone
        print(f"narrative-svar: {shown}", file=sys.stderr)


def _end(status: int, message: str) -> NoReturn:
    _say(message)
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


def _cannot_write(error: OSError, target: object) -> tuple[int, str]:
    start, cause = f"cannot write to {target}", error.strerror or str(error)
    if error.errno in _NO_ROOM:
        return _FAILED, f"{start}: {cause}. Free some space, or choose another place with --out."
    cause = "a file of that name is in the way" if error.errno == errno.EEXIST else cause
    return (
        _BAD_INPUT,
        f"{start}: {cause}. Choose another place with --out, or close any program that has its "
        "files open.",
    )


def _ran_out(error: BaseException | None) -> bool:
    """Whether an allocation failed on the way. A request that was refused is bad input."""
    while error is not None and isinstance(error, DataError):
        error = error.__context__
    return isinstance(error, MemoryError)


def _failure(error: Exception, target: object) -> tuple[int, str]:
    if isinstance(error, DataError | RestrictionError):
        return _FAILED if _ran_out(error) else _BAD_INPUT, str(error)
    if isinstance(error, OSError):
        return _cannot_write(error, target)
    if isinstance(error, MemoryError):
        return _FAILED, "out of memory. Ask for fewer draws or rotations, or a shorter horizon."
    return _FAILED, str(error)


def _notes(error: BaseException) -> str:
    """What became of the output."""
    return " ".join(getattr(error, "__notes__", []))


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may lack the letters of a name
            stream.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        with terminable():
            _carry_out(options)
    except BrokenPipeError as error:
        # The reader has left, as `head` does. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if _notes(error):
            _say(_notes(error))
        return _FAILED
    except (DataError, RestrictionError, commands.TooFewDraws, MemoryError, OSError) as error:
        status, message = _failure(error, getattr(options, "out", "standard output"))
        _end(status, f"{message} {_notes(error)}".strip())
    except KeyboardInterrupt as stop:
        cause = stop.signal if isinstance(stop, Terminated) else signal.SIGINT
        how = "interrupted" if cause == signal.SIGINT else f"ended by {cause.name}"
        _say(f"{how}. {_notes(stop) or 'Earlier output is untouched.'}")
        return _SIGNALLED + cause
    return 0
