"""Sharing the cores: whole batches on threads of our own, each with one BLAS thread.

BLAS threads wait for each other at every small product, which makes them many times slower than
one thread on a busy machine. Whole batches need no such meeting.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_WORKERS = 4  # each holds a batch in memory
_lock = threading.Lock()
_limits = ExitStack()
_holders = 0


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded() -> Iterator[int]:
    """Hold BLAS to one thread, and give the number that it had.

    The limit is the whole process's, so the first thread in sets it and the last lifts it.
    """
    global _holders
    with _lock:
        available = max((library["num_threads"] for library in _blas().info()), default=1)
        if not _holders:
            _limits.enter_context(_blas().limit(limits=1))
        _holders += 1
    try:
        yield available
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limits.close()


def may_use_threads() -> bool:
    return not _holders


def ordered_map(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`, on as many threads as BLAS may use, and never more than a few items ahead."""
    with single_threaded() as available:
        workers = min(available, _MOST_WORKERS)
        if workers == 1:
            yield from map(function, items)
            return
        pending: deque[Future[Result]] = deque()
        with ThreadPoolExecutor(workers) as pool:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
