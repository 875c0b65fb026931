"""Clocks, a memory gauge, and a fresh process to use them in."""

import contextlib
import multiprocessing
import signal
import threading
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from typing import Any, TypeVar, cast

import psutil

T = TypeVar("T")
REPEAT_SECONDS = 2.0


def timed(call: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def best_time(call: Callable[[], T], time_limit: int = 0) -> tuple[float, T]:
    """The best of the runs that start within `REPEAT_SECONDS`, and the first one's result."""
    deadline = time.perf_counter() + REPEAT_SECONDS
    # Unhandled, the alarm ends the process even in compiled code. `isolated` reports that.
    signal.alarm(time_limit)
    best, result = timed(call)
    signal.alarm(0)
    while time.perf_counter() < deadline:
        best = min(best, timed(call)[0])
    return best, result


class MemoryGauge:
    """The resident bytes of this process and its children: at the start, and at their peak."""

    def __init__(self) -> None:
        self._processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
        self.start = self.peak = self._resident()

    def _resident(self) -> int:
        return sum(process.memory_info().rss for process in self._processes)

    @contextlib.contextmanager
    def watching(self, interval: float) -> Iterator["MemoryGauge"]:
        done = threading.Event()

        def watch() -> None:
            while not done.wait(interval):
                self.peak = max(self.peak, self._resident())

        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            yield self
        finally:
            done.set()
            watcher.join()
            self.peak = max(self.peak, self._resident())


def _reply(pipe: Connection, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    pipe.send(function(*arguments))


def isolated(function: Callable[..., T], *arguments: Any) -> T:
    """Calls a function in a new process, so that no other package's threads compete with it."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_reply, args=(sender, function, arguments))
    process.start()
    sender.close()
    try:
        return cast(T, receiver.recv())
    except EOFError:
        process.join()
        if process.exitcode == -signal.SIGALRM:
            raise TimeoutError from None
        raise ChildProcessError(f"{function.__name__} ended with {process.exitcode}") from None
    finally:
        process.join()
