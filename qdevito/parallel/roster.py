"""Which workers of a Dask cluster may be given tasks. Each is examined when it is first seen."""

import pkgutil
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from typing import Any

import qdevito
from qdevito.errors import InputError, warn
from qdevito.parallel import connection
from qdevito.parallel.allotment import Allotment, allot
from qdevito.parallel.examination import Findings, Needs, examine, source_digest

# The first task waits at most this long for a worker that does not answer.
_ANSWER_SECONDS = 30
_ATTEMPTS = 3
# A cluster that has run tasks, and is left with barred workers alone, has this long to replace the others.
_REPLACEMENT_SECONDS = 60


class Roster:
    """The workers of `client`, judged by `needs`.

    `reported` holds what the user has been told already, and grows. `wake` is called, from another thread, when a
    worker has answered.
    """

    def __init__(
        self, client: Any, needs: Needs, reported: set[tuple[str, str]], wake: Callable[[], None] = lambda: None
    ) -> None:
        self._client, self._needs, self._reported, self._wake = client, needs, reported, wake
        self._digest = source_digest()
        self._asked: dict[str, Future[Findings]] = {}
        self._findings: dict[str, Findings] = {}
        self._failures: Counter[str] = Counter()
        self._present: dict[str, Any] = {}
        #: The workers that can take a task now, by address.
        self.allotments: dict[str, Allotment] = {}
        self._started = False
        self._last_arrival = self._last_usable = self._first_arrival = time.monotonic()
        self._warned_of_waiting = False
        self._look()
        # Workers that arrive one by one are not judged by the first of them.
        self._patience = 0.0 if self._present else connection.WORKER_WAIT_SECONDS

    @property
    def threads(self) -> list[int]:
        """The threads of each worker that is there, barred or not."""
        return [worker["nthreads"] for worker in self._present.values()]

    def survey(self) -> dict[str, Allotment]:
        """The allotments of the workers that are there now. It waits for their answers, and for no other worker."""
        deadline = time.monotonic() + _ANSWER_SECONDS
        while wait(self._asked.values(), 0.5).not_done and time.monotonic() < deadline:
            self._look()  # One that has left will never answer.
        self.review()
        return self.allotments

    def poll(self) -> None:
        """Learn from the scheduler which workers have come and gone."""
        self._look()
        self.review()
        if self.allotments:
            self._last_usable = time.monotonic()
        elif not self._present or (self._started and not any(map(self.is_working, self._fit))):
            self._warn_of_waiting()

    def review(self) -> None:
        """Take in the workers' answers, and report their faults. If every worker has one, refuse the job."""
        for address in [address for address, answer in self._asked.items() if answer.done()]:
            try:
                self._findings[address] = self._asked.pop(address).result()
            except OSError as error:  # Most likely it is leaving. If not, it is asked again at the next poll.
                self._failures[address] += 1
                if self._failures[address] >= _ATTEMPTS:
                    self._findings[address] = Findings(f"It does not answer ({error}): read its log, and restart it.")
        if not (fit := self._fit):
            self.allotments = {}
            self._refuse_if_hopeless()
        elif self._started or not self._asked or time.monotonic() >= self._first_arrival + _ANSWER_SECONDS:
            self._started, self._patience = True, _REPLACEMENT_SECONDS
            self._report()
            offers = {address: (self._present[address]["nthreads"], found.rooms) for address, found in fit.items()}
            allotments = allot(offers, self._needs).items()
            self.allotments = {a: each for a, each in allotments if self._present[a]["status"] == "running"}

    def is_working(self, address: str) -> bool:
        """Whether the tasks sent to a worker will be run. A paused or retiring one only ends those it has begun."""
        worker = self._present.get(address)
        if worker is None:
            return False
        return bool(worker["status"] == "running" or worker["metrics"].get("task_counts", {}).get("executing"))

    def has_died(self, address: str) -> bool:
        """Whether a worker has gone without being retired."""
        if address in self._present:
            return False
        removals = [event for _, event in self._client.get_events(address) if event.get("action") == "remove-worker"]
        return not (removals and removals[-1].get("expected"))

    @property
    def _fit(self) -> dict[str, Findings]:
        return {address: found for address, found in self._findings.items() if not found.fault}

    def _look(self) -> None:
        was_empty, self._present = not self._present, connection.workers(self._client)
        self._asked = {address: answer for address, answer in self._asked.items() if address in self._present}
        self._findings = {address: found for address, found in self._findings.items() if address in self._present}
        for address in self._present:
            if address not in self._asked and address not in self._findings:
                self._asked[address] = connection.in_background(self._client, self._ask(address))
                self._asked[address].add_done_callback(lambda _: self._wake())
                self._last_arrival = time.monotonic()
        if was_empty:
            self._first_arrival = time.monotonic()

    async def _ask(self, address: str) -> Findings:
        async def run(*call: Any) -> Any:
            return (await self._client.run(*call, workers=[address]))[address]

        ours = qdevito.__version__
        theirs = None
        try:
            # The standard library alone can be counted on in a worker whose version is unknown.
            theirs = await run(pkgutil.resolve_name, "qdevito:__version__")
            if theirs != ours:
                return Findings(f"It has version {theirs} of qdevito, and the client {ours}: install the same on both.")
            findings: Findings = await run(examine, self._digest, self._needs)
        except OSError:
            raise
        except Exception as error:
            if theirs is None:
                return Findings(f"It cannot import qdevito ({error}): install version {ours} there.")
            return Findings(
                f"It has another version of qdevito, or of a library, that cannot run this job ({error!r}): install "
                "the client's versions there."
            )
        return findings

    def _refuse_if_hopeless(self) -> None:
        waited = time.monotonic() - max(self._last_arrival, self._last_usable)
        if self._findings and len(self._findings) == len(self._present) and waited >= self._patience:
            faults = self._by_text((address, found.fault) for address, found in self._findings.items())
            raise InputError("\n".join(["No Dask worker can run this job.", *(f"{w}: {text}" for w, text in faults)]))

    def _report(self) -> None:
        faults, remarks = [], []
        for address, found in self._findings.items():
            # The figures of a lack of memory change from one pass to the next.
            if found.fault and self._is_news(address, "memory" if found.too_small else found.fault):
                faults.append((address, found.fault))
            remarks += [(address, remark) for remark in found.remarks if self._is_news(address, remark)]
        for workers, text in self._by_text(faults):
            warn(f"{workers} will get no shots. {text}")
        for workers, text in self._by_text(remarks):
            warn(f"{workers}: {text}")

    def _is_news(self, address: str, subject: str) -> bool:
        known = (address, subject) in self._reported
        self._reported.add((address, subject))
        return not known

    def _by_text(self, texts: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
        """From pairs of an address and a text, each text once, after the names of its workers."""
        names = defaultdict(list)
        for address, text in texts:
            name = self._present[address]["name"]
            names[text].append(address if name == address else f"{name} ({address})")
        return [(f"{'Workers' if len(who) > 1 else 'Worker'} {', '.join(who)}", text) for text, who in names.items()]

    def _warn_of_waiting(self) -> None:
        if not self._warned_of_waiting and time.monotonic() >= self._last_usable + connection.WORKER_WAIT_SECONDS:
            self._warned_of_waiting = True
            state = "no worker that can take a shot" if self._present else "no workers"
            warn(f"The Dask scheduler has {state}: waiting for one to join.")
