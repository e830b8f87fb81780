"""The one pool that does all of the app's solving, a step at a time and only while somebody wants it."""

import logging
import math
import sys
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Generator, Hashable, Mapping
from typing import TypeVar, cast
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from mcdemo.cores import CORES, on_one_core
from mcdemo.errors import DivergenceError, InputError

MB = 1024**2
TO_THE_END = math.inf

_PATIENCE = 2.0  # seconds that a paused job keeps its working memory while others wait
_SWITCH = 0.001  # seconds; a solver waits this long for the interpreter's lock after each kernel, while pages draw
_LARGE_BLOCK = 30 * MB
_RECENT_BYTES = 48 * MB
_RECENT_JOBS = 100


class Job:
    """Work that stores its own results. It may be dropped half-way and begun again, so it must be repeatable."""

    weight = 0  # bytes of working memory
    continues = False  # whether it carries on from a job that has already queued, and so goes to the front

    def __init__(self) -> None:
        self.count = 0
        self.finished = False
        self.error: str | None = None

    def work(self) -> Generator[int, None, None]:
        """Do a little, and yield how many results there are by now."""
        raise NotImplementedError

    @property
    def size(self) -> int:
        """The bytes that its results hold."""
        return 0


_J = TypeVar("_J", bound=Job)


class _Seat:
    """An admitted job's working state."""

    def __init__(self, job: Job) -> None:
        self.steps = job.work()
        self.busy = False
        self.last_turn = 0.0  # when it began, so that a job with long steps gets as many turns as the others
        self.idle_since = 0.0


class Pool:
    """Workers take turns among the admitted jobs. Jobs are admitted in order of arrival, within a memory budget."""

    def __init__(self, workers: int, budget: int) -> None:
        self._workers, self._budget = workers, budget
        self._changed = threading.Condition()
        self._threads: list[threading.Thread] = []
        self._demands: WeakKeyDictionary[object, Mapping[Job, float]] = WeakKeyDictionary()
        self._queue: list[Job] = []
        self._seats: dict[Job, _Seat] = {}
        self._known: WeakValueDictionary[Hashable, Job] = WeakValueDictionary()
        self._recent: OrderedDict[Hashable, Job] = OrderedDict()

    def shared(self, key: Hashable, make: Callable[[], _J]) -> _J:
        """The job that somebody has or lately had under `key`, or else a new one."""
        with self._changed:
            job = self._known.get(key)
            if job is None or job.error:
                job = self._known[key] = make()
            self._recent[key] = job
            self._recent.move_to_end(key)
            while len(self._recent) > _RECENT_JOBS or sum(j.size for j in self._recent.values()) > _RECENT_BYTES:
                self._recent.popitem(last=False)
            return cast(_J, job)

    def demand(self, owner: object, wants: Mapping[Job, float]) -> None:
        """Say how many results `owner` wants from each job, in place of what it wanted before."""
        with self._changed:
            self._demands[owner] = wants
            if not wants:
                del self._demands[owner]
            while len(self._threads) < self._workers:
                _suit_the_process()
                self._threads.append(threading.Thread(target=self._serve, name="mcdemo-solver", daemon=True))
                self._threads[-1].start()
            self._arrange()
            self._changed.notify_all()

    def place_in_queue(self, job: Job) -> int:
        """1 for the next to be admitted, and 0 for a job that is not waiting."""
        with self._changed:
            return self._queue.index(job) + 1 if job in self._queue else 0

    def wait(self, done: Callable[[], bool], seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(done, seconds)

    @property
    def audience(self) -> int:
        """How many owners want something."""
        return len(self._demands)

    @property
    def crowded(self) -> bool:
        return self.audience > 3

    @property
    def working(self) -> bool:
        """Whether any job has had a turn lately."""
        with self._changed:
            return any(seat.busy or time.monotonic() - seat.idle_since < _PATIENCE for seat in self._seats.values())

    @property
    def admitted(self) -> int:
        return len(self._seats)

    def _serve(self) -> None:
        while True:
            self._take_turn()

    def _take_turn(self) -> None:
        with self._changed:
            while not (ready := self._arrange()):
                self._changed.wait()
            job = min(ready, key=lambda job: self._seats[job].last_turn)
            seat = self._seats[job]
            seat.busy, seat.last_turn, others_wait = True, time.monotonic(), len(ready) > 1
        with on_one_core(others_wait):
            _advance(job, seat)
        with self._changed:
            seat.busy, seat.idle_since = False, time.monotonic()
            self._changed.notify_all()

    def _arrange(self) -> list[Job]:
        """Free and fill the seats. Returns the jobs that can take a turn."""
        wanted: dict[Job, float] = {}
        for wants in self._demands.values():
            for job, count in wants.items():
                if not job.finished:
                    wanted[job] = max(count, wanted.get(job, 0))
        hungry = [job for job, count in wanted.items() if job.count < count]
        waiting = (job for job in dict.fromkeys(self._queue + hungry) if job in hungry and job not in self._seats)
        self._queue = sorted(waiting, key=lambda job: not job.continues)
        self._admit()
        for job, seat in list(self._seats.items()):
            in_the_way = self._queue and job not in hungry and time.monotonic() - seat.idle_since > _PATIENCE
            if not seat.busy and (job not in wanted or in_the_way):
                self._seats.pop(job).steps.close()
                self._admit()
        return [job for job in hungry if job in self._seats and not self._seats[job].busy]

    def _admit(self) -> None:
        while self._queue:
            if len(self._seats) >= 2 and sum(job.weight for job in (*self._seats, self._queue[0])) > self._budget:
                return
            job = self._queue.pop(0)
            self._seats[job] = _Seat(job)


def _suit_the_process() -> None:
    """Spare the solvers two waits: for the interpreter's lock, and for fresh pages under each temporary array.

    glibc gives freed memory back to the system once there is twice as much as the largest block, up to 32 MB, that it
    has taken back so far. So it is shown a large one, which is never written to.
    """
    sys.setswitchinterval(min(sys.getswitchinterval(), _SWITCH))
    np.empty(_LARGE_BLOCK, np.uint8)


def _advance(job: Job, seat: _Seat) -> None:
    try:
        job.count = max(job.count, next(seat.steps))
        return
    except StopIteration:
        pass
    except (InputError, DivergenceError) as error:
        job.error = str(error)
    except MemoryError:
        job.error = "There is not enough memory for this. Try a smaller picture or a lower rank."
    except Exception as error:
        logging.getLogger(__name__).exception("A job failed")
        job.error = f"This failed unexpectedly ({type(error).__name__}). The server's log has the details."
    job.finished = True


JOBS = Pool(workers=max(2, CORES), budget=700 * MB)
