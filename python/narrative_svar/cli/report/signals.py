"""A request to end is taken like Ctrl-C, and both can be made to wait."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

# From `kill` or a scheduler, from a terminal that closes, and from Ctrl-Break on Windows.
_ENDINGS = [getattr(signal, x) for x in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, x)]


class Terminated(KeyboardInterrupt):
    """Whatever cleans up after Ctrl-C does so after this."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.signal = signal.Signals(number)


@contextmanager
def _handling(numbers: Sequence[int], handler: Callable[[int, object], None]) -> Iterator[None]:
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():  # no other may set a handler
            for number in numbers:
                # `nohup` ignores one on purpose, and a handler from outside Python is None.
                if (earlier := signal.getsignal(number)) not in (signal.SIG_IGN, None):
                    stack.callback(signal.signal, number, earlier)
                    signal.signal(number, handler)
        yield


@contextmanager
def terminable() -> Iterator[None]:
    def stop(number: int, _frame: object) -> None:
        raise Terminated(number)

    with _handling(_ENDINGS, stop):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal takes effect when the block ends, unless an error is ending the work anyway."""
    waiting: list[int] = []
    with _handling([signal.SIGINT, *_ENDINGS], lambda number, _: waiting.append(number)):
        yield
    if waiting:
        signal.raise_signal(waiting[0])
