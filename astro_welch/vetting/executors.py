"""Running a survey's stars on any executor, and ending at once if that executor is lost."""

import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

Result = TypeVar("Result")

_PATIENCE = 0.5  # seconds, between checks that a cluster is still there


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


def _has_lost_its_scheduler(executor: Executor) -> bool:
    """Say whether an executor is a dask cluster's that can no longer be reached."""
    return getattr(getattr(executor, "_client", None), "status", "running") != "running"


def _together(
    jobs: Mapping[int, Callable[[], Result]], executor: Executor
) -> Iterator[tuple[int, Result | BaseException]]:
    """Submit all the jobs, and yield each one's index and its result or error as it ends.

    `concurrent.futures.as_completed` would wait for ever on a job that a shutdown has cancelled,
    or whose scheduler has gone.
    """
    futures = {_submit(executor, job): index for index, job in jobs.items()}
    ended: SimpleQueue[Future[Result]] = SimpleQueue()
    try:
        for future in futures:
            future.add_done_callback(ended.put)
        while futures:
            try:
                future = ended.get(timeout=_PATIENCE)
            except Empty:
                if not _has_lost_its_scheduler(executor):
                    continue
                lost = BrokenExecutor("the cluster's scheduler went away before it was done")
                yield from ((index, lost) for index in futures.values())
                return
            index = futures.pop(future)
            if future.cancelled():
                yield index, CancelledError("it was cancelled before it had run")
            else:
                yield index, future.exception() or future.result()
    finally:
        for future in futures:
            future.cancel()


def run(
    jobs: list[Callable[[], Result]], executor: Executor | None
) -> Iterator[tuple[int, Result | BaseException]]:
    """Run the jobs, and yield each one's index with its result or error as it ends.

    If the executor is lost, as a process pool is when a worker dies, every job that is not done
    fails at once. A cluster outlives its workers, so the jobs that one took with it are tried again
    one at a time, and only the job to blame fails.
    """
    if executor is None:
        yield from enumerate(job() for job in jobs)
        return
    failed = {}
    for index, outcome in _together(dict(enumerate(jobs)), executor):
        if isinstance(outcome, BaseException):
            failed[index] = outcome
        else:
            yield index, outcome
    for index, error in failed.items():
        if isinstance(error, BrokenExecutor | CancelledError) or _has_lost_its_scheduler(executor):
            yield index, error
        else:
            yield from _together({index: jobs[index]}, executor)
