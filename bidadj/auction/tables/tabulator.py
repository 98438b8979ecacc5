"""Holding the auction for every profile of some menus, on all the processor's cores."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidadj.auction.auction import Auction
from bidadj.auction.pipeline import hold
from bidadj.auction.tables.filling import Filling, fill, submit
from bidadj.clearing.engines.clearing import NEW_SLOPES_AND_CAPACITIES
from bidadj.clearing.engines.engine import Engine
from bidadj.errors import InfeasibleError
from bidadj.jit.pinning import Pinned
from bidadj.model.arrays import Indices
from bidadj.model.market import Market
from bidadj.model.offers import CAPACITY, Offers
from bidadj.model.tolerances import ON_LIMIT
from bidadj.threads import usable_threads

Tensor = NDArray[np.float64]
# One thread takes a chunk of profiles at a time: so many cells of the tableau, within these sizes.
CELLS_A_CHUNK, CHUNKS = 200_000, (16, 4096)
CELLS_A_CALL = (
    4_000_000  # of the engine's tableau, times the auctions held between looks at the clock
)
_general_solvers = threading.Lock()  # cvxpy is not safe for two threads at once


@dataclass(frozen=True, eq=False)
class Menu:
    """What a firm chooses from."""

    units: Indices
    offers: Tensor  # by choice, number and unit

    def __len__(self) -> int:
        return len(self.offers)

    def only(self, choices: Any) -> "Menu":
        return Menu(self.units, self.offers[choices])


class Figure(NamedTuple):
    """The sum of one kind of term over some columns, or over some accounts of the ledger."""

    kind: int  # as in `filling.py`
    of: Indices | Sequence[int]


class Tabulator:
    """`held` has the offers of whoever has no menu. `look_at_clock` may raise, to stop the work."""

    def __init__(
        self,
        market: Market,
        engine: type[Engine],
        held: Offers,
        look_at_clock: Callable[[], None] = lambda: None,
        shares_ties: bool = True,
    ) -> None:
        self._market, self._engine, self._held = market, engine, held
        self._look_at_clock, self._shares_ties = look_at_clock, shares_ties
        self._auctions = [Auction(market, engine)]  # one for each thread

    def compile(self) -> None:
        """Do now any compiling that the first table would wait for."""
        _ = fill.address, hold.address, self._auctions[0].pipeline.address

    def table(self, menus: Sequence[Menu], figures: Sequence[Figure]) -> Tensor:
        """Tabulate by figure, and by each menu's choice. NaN is where the load cannot be met."""
        shape = [len(menu) for menu in menus]
        table = np.empty((len(figures), math.prod(shape)))
        chunk = int(np.clip(CELLS_A_CHUNK // self._market.system.cells, *CHUNKS))
        starts = range(0, table.shape[1], chunk)
        threads = min(len(starts), usable_threads() if self._engine.entry_point else 1)
        while len(self._auctions) < threads:
            self._auctions.append(Auction(self._market, self._engine))
        lanes = [self._lane(each, menus, figures, table) for each in self._auctions[:threads]]
        if threads == 1:
            lanes[0].work(starts, chunk, self._look_at_clock)
        else:
            self._work_together(lanes, starts)
        return table.reshape(len(figures), *shape)

    def _work_together(self, lanes: list["_Lane"], starts: range) -> None:
        """Each thread has chunks of its own, so that timing changes no answer."""
        self.compile()
        is_over = threading.Event()

        def give_up_if_over() -> None:
            if is_over.is_set():
                raise InterruptedError

        with ThreadPoolExecutor(len(lanes) - 1) as pool:
            try:
                others = [
                    pool.submit(lane.work, starts[at :: len(lanes)], starts.step, give_up_if_over)
                    for at, lane in enumerate(lanes[1:], 1)
                ]
                lanes[0].work(starts[:: len(lanes)], starts.step, self._look_at_clock)
                for other in others:
                    other.result()
            finally:
                is_over.set()

    def _lane(
        self, auction: Auction, menus: Sequence[Menu], figures: Sequence[Figure], table: Tensor
    ) -> "_Lane":
        auction.submit(self._held)
        sizes, widths = [len(menu) for menu in menus], [len(menu.units) for menu in menus]
        strides = [math.prod(sizes[at + 1 :]) for at in range(len(menus))]
        by_mover = np.zeros((sum(widths), max(sizes), 3))
        for menu, end in zip(menus, np.cumsum(widths), strict=True):
            by_mover[end - len(menu.units) : end, : len(menu)] = menu.offers.transpose(2, 0, 1)
        terms = [len(figure.of) for figure in figures]
        filling = Filling(
            hold=hold,
            pipeline=auction.pipeline,
            changes=0 if self._market.rules.format.is_price_only else NEW_SLOPES_AND_CAPACITIES,
            shares_ties=self._shares_ties,
            dust=ON_LIMIT * auction.engine.system.power_unit,
            movers=np.concatenate([menu.units for menu in menus]),
            strides=np.repeat(strides, widths),
            choices=np.repeat(sizes, widths),
            menus=by_mover,
            term_figure=np.repeat(np.arange(len(figures)), terms),
            term_kind=np.repeat([figure.kind for figure in figures], terms),
            term_of=np.concatenate([figure.of for figure in figures]).astype(np.int64),
            tied=np.zeros(len(auction.sale.lots), np.int64),
            place=np.zeros(len(auction.sale.lots), np.int64),
            table=table,
            most_holds=1 + CELLS_A_CALL // auction.engine.system.cells,
            next_profile=np.zeros(1, np.int64),
        )
        return _Lane(auction, filling)


class _Lane:
    """One thread's part of a table. Python takes the profiles that need a general solver."""

    def __init__(self, auction: Auction, filling: Filling) -> None:
        self._auction, self._pinned = auction, Pinned(filling)
        self._patient = Pinned(filling._replace(hold=self._hold_patiently))  # type: ignore[arg-type]

    def work(self, starts: range, chunk: int, look_at_clock: Callable[[], None]) -> None:
        profiles = self._pinned.state.table.shape[1]
        for start in starts:
            profile, end = start, min(start + chunk, profiles)
            while profile < end:
                look_at_clock()
                is_sure = False
                if self._auction.engine.entry_point:
                    is_sure = bool(fill(self._pinned, profile, end))
                    profile = int(self._pinned.state.next_profile[0])
                if not is_sure:
                    self._fill_patiently(profile)
                    profile += 1

    def _fill_patiently(self, profile: int) -> None:
        filling, sale = self._pinned.state, self._auction.sale
        submit(filling, sale, profile)
        try:
            if sale.offers[CAPACITY].sum() < sale.loads.sum() - filling.dust:
                raise InfeasibleError  # a solver would take far longer to say so
            with _general_solvers:
                fill.function(self._patient, profile, profile + 1)
        except InfeasibleError:
            filling.table[:, profile] = np.nan

    def _hold_patiently(self, _: object, changes: int, __: int) -> int:
        self._auction.hold_as_submitted(changes)
        return True
