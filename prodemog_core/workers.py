"""Running independent pieces of work here, or on any executor, without losing any."""

import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, TypeVar

from attrs import frozen

from prodemog_core.errors import notice
from prodemog_core.wording import Audience, audience

T = TypeVar("T")
Progress = Callable[[int, int], None]

_PATIENCE = 20.0  # Seconds without any result, after which this process takes on pieces itself.


class Standby(Executor):
    """An executor that was not asked for. Work goes on here until it says that it is worth using."""

    def is_ready_for(self, pieces: int, is_long: bool) -> bool:
        raise NotImplementedError


@frozen
class Workers:
    """`progress(done, total)` is called as pieces finish."""

    executor: Executor | None = None
    progress: Progress | None = None

    def run(self, pieces: Sequence[Callable[[], T]], is_long: bool = False) -> list[T]:
        """The pieces are begun in order. `is_long` says that they are sure to be worth more cores."""
        results: dict[int, T] = {}

        def record(number: int, result: T) -> None:
            results[number] = result
            if self.progress:
                self.progress(len(results), len(pieces))

        if self.progress:
            self.progress(0, len(pieces))
        while isinstance(self.executor, Standby) and (left := len(pieces) - len(results)):
            if self.executor.is_ready_for(left, is_long):
                break
            record(len(results), pieces[len(results)]())
        if self.executor is not None and len(results) < len(pieces):
            _run_on(self.executor, pieces, len(results), record)
        for number, piece in enumerate(pieces):
            if number not in results:
                record(number, piece())
        return [results[number] for number in range(len(pieces))]


def _run_on(
    executor: Executor, pieces: Sequence[Callable[[], T]], first: int, record: Callable[[int, T], None]
) -> None:
    """Whatever a worker fails to return is left for the caller to do, where a real error will show itself."""
    # cloudpickle also carries curves that were defined in a notebook or loaded by path.
    import cloudpickle

    pending: dict[Future[T], int] = {}
    losses: list[BaseException] = []
    try:
        for number, piece in enumerate(pieces[first:], first):
            try:
                pending[executor.submit(_run_packed, cloudpickle.dumps(piece), audience.get())] = number
            except Exception as error:
                losses.append(error)
        patience = _PATIENCE
        while pending:
            finished, _ = wait(pending, patience, FIRST_COMPLETED)
            patience = _PATIENCE if finished else 0  # Silent workers are not waited for again until one answers.
            for future in finished:
                number = pending.pop(future)
                try:
                    result = future.result()
                except Exception as error:
                    losses.append(error)
                else:
                    record(number, result)
            if not finished:
                future, number = pending.popitem()
                future.cancel()
                record(number, pieces[number]())
    finally:
        for future in pending:
            future.cancel()
    if losses and not isinstance(executor, Standby):
        notice(f"Workers lost {len(losses)} of {len(pieces)} pieces ({type(losses[0]).__name__}); doing them here.")


def _run_packed(packed: bytes, reader: Audience) -> Any:
    audience.set(reader)
    return pickle.loads(packed)()
