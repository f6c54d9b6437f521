"""Fusing a step's updates into few loop nests over the grid, and putting those in order.

A term whose variable lives in fewer places or at fewer steps than its reader (a boundary strip, a source point, an
occasional spectral result) stays out of the reader's loop nest. By linearity it is added afterwards, together with its
effect on the other variables of that nest. So the main loop nest pays nothing for boundaries or sources.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from qdevito.generator.ir.step import Port, Region, Step, Term, Update


class Support(NamedTuple):
    """Where and when something happens: in `region`, at the steps that come `lag` after a multiple of `interval`."""

    region: Region = None
    interval: int = 1
    lag: int = 0


@dataclass
class Block:
    """Work that is done in one go.

    A "loop nest" computes `updates`, and then adds `changes` to variables that exist already. An "inject" adds
    `changes` at the points of `port`. A "transform" computes `updates` in the wavenumber domain, a "sample" at points,
    and a "product" multiplies them into a running sum. In `changes`, a term on another changed variable means its
    change.
    """

    kind: Literal["loop nest", "inject", "transform", "sample", "product"]
    support: Support
    time: int
    updates: list[Update] = field(default_factory=list)
    changes: list[Update] = field(default_factory=list)
    port: str = ""

    def passes_on(self, term: Term) -> bool:
        """Whether a term of `changes` means the change in its variable rather than the value."""
        return not term.lag and term.operator is None and any(c.variable == term.variable for c in self.changes)


def schedule(step: Step) -> list[Block]:
    """The blocks that carry out `step`, in order."""
    scheduler = _Scheduler(step)
    for update in step.updates:
        scheduler.place(update)
    blocks = sorted(scheduler.blocks.values(), key=_run_order)
    for block in list(blocks):
        _sink(block, blocks)
    return blocks


def _run_order(block: Block) -> tuple[int, int]:
    # The strips of the fastest axis come first: their short rows are slow unless the main nest has just cached them.
    region = block.support.region
    return block.time, 3 - region if isinstance(region, int) else 0


class _Scheduler:
    """Places each update as early as what it reads allows."""

    def __init__(self, step: Step) -> None:
        self.points = {port.variable for port in step.inputs if port.kind == "points"}
        self.outputs = {port.variable: port for port in step.outputs}
        defined: list[Update | Port] = [*step.updates, *step.inputs]
        self.supports = {each.variable: Support(each.region, each.interval) for each in defined}
        self.blocks: dict[object, Block] = {}
        #: The block that computes each variable, and the time from which nothing more is added to it.
        self.homes: dict[str, Block] = {}
        self.finished: dict[str, int] = defaultdict(lambda: -1)

    def place(self, update: Update) -> None:
        support = self.supports[update.variable]
        port = self.outputs.get(update.variable)
        if update.spectral or (port and port.kind != "frames"):
            kind: Literal["transform", "sample", "product"] = "transform"
            if port:
                kind = "sample" if port.kind == "points" else "product"
            home = self._block(
                kind, support, max(map(self._ready, update.terms), default=0), update.variable if port else ""
            )
            home.updates.append(update)
            self.finished[update.variable] = home.time
            return
        own = [term for term in update.terms if self._narrower(term, support) is None]
        home = self._block("loop nest", support, self._earliest(own, support))
        home.updates.append(replace(update, terms=tuple(own)))
        self.homes[update.variable] = home
        self._add_changes(update, own, home)

    def _block(
        self,
        kind: Literal["loop nest", "inject", "transform", "sample", "product"],
        support: Support,
        time: int,
        port: str = "",
        changed: int = 0,
    ) -> Block:
        return self.blocks.setdefault((kind, support, time, port, changed), Block(kind, support, time, port=port))

    def _ready(self, term: Term) -> int:
        return 0 if term.lag else self.finished[term.variable] + 1

    def _narrower(self, term: Term, support: Support) -> Support | None:
        """The support of a term, if that is less than its reader's."""
        read = self.supports[term.variable]
        region = support.region if read.region is None else read.region
        both = Support(region, max(read.interval, support.interval), term.lag % read.interval)
        return both if both != support or term.variable in self.points else None

    def _fuses(self, term: Term, support: Support, time: int) -> bool:
        home = self.homes.get(term.variable)
        return (
            home is not None and not term.lag and term.operator is None and (home.support, home.time) == (support, time)
        )

    def _earliest(self, terms: list[Term], support: Support) -> int:
        time = 0
        while any(self._ready(term) > time and not self._fuses(term, support, time) for term in terms):
            time += 1
        return time

    def _add_changes(self, update: Update, own: list[Term], home: Block) -> None:
        additions: dict[int, tuple[Block, list[Term]]] = {}

        def add(block: Block, term: Term) -> None:
            additions.setdefault(id(block), (block, []))[1].append(term)

        for term in update.terms:
            if support := self._narrower(term, home.support):
                port = term.variable if term.variable in self.points else ""
                time = max(home.time + 1, self._ready(term))
                add(self._block("inject" if port else "loop nest", support, time, port, id(home)), term)
        for term in own:
            if self._fuses(term, home.support, home.time):
                for block in self.blocks.values():
                    if block.passes_on(term):
                        add(block, term)
        for block, terms in additions.values():
            block.changes.append(replace(update, terms=tuple(terms)))
        self.finished[update.variable] = max([home.time, *(block.time for block, _ in additions.values())])


def _sink(block: Block, blocks: list[Block]) -> None:
    """Move a loop nest into the later one that adds its results to others, so that they need not be stored."""
    if block.kind != "loop nest" or block.changes or not block.updates:
        return
    names = {update.variable for update in block.updates}
    for later in blocks[[id(each) for each in blocks].index(id(block)) + 1 :]:
        reads = [t for u in later.updates + later.changes for t in u.terms if t.variable in names and not t.lag]
        changed = any(change.variable in names for other in blocks for change in other.changes)
        if reads:
            adds = later.kind == "loop nest" and later.changes and later.support == block.support
            if adds and not changed and not any(term.operator for term in reads):
                later.updates[:0] = block.updates
                blocks[:] = [each for each in blocks if each is not block]
            return
