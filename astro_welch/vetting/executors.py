"""Running a survey's stars on any executor, so that a worker's death costs no other star."""

import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack
from queue import SimpleQueue
from typing import Any, TypeVar

Result = TypeVar("Result")


def as_executor(given: Any) -> Executor | None:
    """Check the ``executor`` of `vet_many`, and return it as an Executor or None."""
    executor = given.get_executor() if hasattr(given, "get_executor") else given  # a dask Client
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(
            "executor must be a concurrent.futures.Executor, such as ProcessPoolExecutor(), or a "
            f"dask Client, not {type(given).__name__}"
        )
    return executor


def _attempt(job: Callable[[], Result], token: str) -> Result:
    """Run a job. The token keeps dask from answering a second attempt with the first's failure."""
    return job()


def _submit(executor: Executor, job: Callable[[], Result]) -> "Future[Result]":
    """Submit a job. If the executor refuses it, the future holds that error."""
    try:
        return executor.submit(_attempt, job, uuid.uuid4().hex)
    except Exception as error:
        failed: Future[Result] = Future()
        failed.set_exception(error)
        return failed


def _together(
    jobs: Mapping[int, Callable[[], Result]], executor: Executor
) -> Iterator[tuple[int, Result | BaseException]]:
    """Submit all the jobs, and yield each one's index and its result or error as it ends.

    `concurrent.futures.as_completed` would wait for ever on a job that a shutdown has cancelled.
    """
    futures = {_submit(executor, job): index for index, job in jobs.items()}
    ended: SimpleQueue[Future[Result]] = SimpleQueue()
    try:
        for future in futures:
            future.add_done_callback(ended.put)
        for _ in futures:
            future = ended.get()
            if future.cancelled():
                yield futures[future], CancelledError("it was cancelled before it had run")
            else:
                yield futures[future], future.exception() or future.result()
    finally:
        for future in futures:
            future.cancel()


def run(
    jobs: list[Callable[[], Result]], executor: Executor | None
) -> Iterator[tuple[int, Result | BaseException]]:
    """Run the jobs, and yield each one's index with its result or error as it ends.

    A dying worker takes other jobs with it. Those that were running are tried again one at a time,
    so that only the one to blame fails. A process pool does not outlive a worker, so one that has
    broken is replaced with our own, and the jobs that had not started go on together there.
    """
    if executor is None:
        yield from enumerate(job() for job in jobs)
        return
    waiting = dict(enumerate(jobs))
    n_workers = getattr(executor, "_max_workers", 1)
    context = getattr(executor, "_mp_context", None)
    with ExitStack() as pools:
        while waiting:
            broken = False
            for index, outcome in _together(dict(waiting), executor):
                broken |= isinstance(outcome, BrokenExecutor)
                if not isinstance(outcome, BaseException):
                    del waiting[index]
                    yield index, outcome
            suspects = list(waiting)
            if broken:  # a pool starts its jobs in order, so only the first had started
                suspects = suspects[:n_workers]
            for index in suspects:
                if broken:
                    executor = pools.enter_context(ProcessPoolExecutor(n_workers, context))
                ((_, outcome),) = _together({index: waiting.pop(index)}, executor)
                broken = isinstance(outcome, BrokenExecutor)
                yield index, outcome
            if broken and waiting:
                executor = pools.enter_context(ProcessPoolExecutor(n_workers, context))
