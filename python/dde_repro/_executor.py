"""Sends the jobs of a sweep, an ensemble or a fit to a `concurrent.futures.Executor`.

The analysis itself runs in the extension module, which calls a `Dispatcher` from another thread.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, Future, wait
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import InputError
from ._options import CallOptions

if TYPE_CHECKING:
    from ._model import Model
    from ._native import Message, ResultData

_POLL_SECONDS = 0.05


def _do_job(job: Message, function: str, model: Model, arguments: tuple[Any, ...]) -> Message:
    """Does one job in a worker, with the function of that name in the extension module."""
    reply: Message = getattr(_native, function)(model._native, job, *arguments)
    return reply


class Dispatcher:
    """The jobs of one call, on their way to an executor and back."""

    def __init__(self, executor: Executor, function: str, model: Model, *arguments: Any) -> None:
        """Prepares for jobs that ``function`` does with ``model`` and ``arguments``."""
        if not isinstance(executor, Executor):
            raise InputError(
                "executor must be a concurrent.futures.Executor, such as client.get_executor() "
                "of a Dask client"
            )
        self._executor, self._task = executor, (function, model, arguments)
        self._futures: list[Future[Message]] = []
        self._failure: BaseException | None = None

    def run(self, analysis: Callable[[CallOptions], ResultData], call: CallOptions) -> ResultData:
        """Runs ``analysis`` with this dispatcher. An exception of the executor is raised as it is."""
        try:
            return analysis(call._replace(dispatcher=self))
        except Exception:
            if self._failure is None:
                raise
            raise self._failure from None
        finally:
            for future in self._futures:
                future.cancel()

    def submit(self, jobs: list[Message]) -> None:
        """Submits the next jobs."""
        self._futures = []
        try:
            for job in jobs:
                self._futures.append(self._executor.submit(_do_job, job, *self._task))
        except Exception as error:
            self._failure = error
            raise

    def poll(self) -> list[Message] | None:
        """Waits briefly, and returns the replies in order, or None if some are still to come."""
        done, pending = wait(self._futures, _POLL_SECONDS, "FIRST_EXCEPTION")
        try:
            for future in done:
                future.result()
        except BaseException as error:
            self._failure = error
            raise
        return None if pending else [future.result() for future in self._futures]
