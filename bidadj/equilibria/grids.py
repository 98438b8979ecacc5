"""The firms' menus, from one round of a search to the next."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bidadj.auction.tables.tabulator import Menu, Tensor
from bidadj.equilibria.bounds import has_a_bound
from bidadj.equilibria.families import Bids, families_of
from bidadj.equilibria.findings import Deviation
from bidadj.equilibria.lattice import LUMP, PLAYED, finer_levels, first_levels
from bidadj.equilibria.strategic_game import StrategicGame
from bidadj.model.arrays import Vector
from bidadj.model.tolerances import ROUNDING

MOST_PAYOFFS = 40_000_000  # in a table. The logit path keeps a copy, so they take 640 MB
MOST_POINTS = 640  # for a firm; the path's equations take the cube of this
MOST_CHOICES = 2500  # likewise, where the user asks for them
MOST_EXTRAS = 0.5  # of a menu


def most_points(firms: int, payoffs: int = MOST_PAYOFFS) -> int:
    """For each firm, in a table of so many payoffs."""
    return min(MOST_POINTS, int((payoffs / firms) ** (1 / firms) + 1e-9))


class Grids:
    """A menu is the user's; or else a grid of the firm's family, and then its *extras*.

    Those are offers from outside the family that were found to pay.
    """

    def __init__(self, game: StrategicGame, given: Mapping[int, Menu], points: int) -> None:
        """`given` has the user's menus, by the firm's position."""
        self._game, self._given, self.points = game, given, points
        self._families = families_of(game)
        self._levels = first_levels(game, self._families, points)
        self._extras = [np.zeros((0, 3, len(units))) for units in game.firms]
        self._aside, self._has_been_idle = set[int](), set[int]()
        self.can_be_refined = len(given) < len(game.firms)

    @property
    def menus(self) -> list[Menu]:
        menus = []
        for firm, family in enumerate(self._families):
            offers = np.concatenate([family.menu(self._levels[firm]).offers, self._extras[firm]])
            menus.append(self._given.get(firm) or Menu(family.units, offers))
        return menus

    @property
    def firms_at_play(self) -> int:
        """Those whose grids are refined."""
        return max(1, len(self._families) - len(self._aside | self._given.keys()))

    @property
    def most_points(self) -> int:
        """For each of those, so that the table fits."""
        given = math.prod(map(len, self._given.values()))
        payoffs = MOST_PAYOFFS * self.firms_at_play // (given * len(self._families))
        return most_points(self.firms_at_play, payoffs)

    def drop_firms_without_effect(self, table: Tensor) -> None:
        """Such as one whose output cannot move, and that is not paid its bid."""
        noise = ROUNDING * np.nanmax(np.abs(table), initial=0)
        for firm in range(len(table)):
            if np.ptp(table, axis=1 + firm).max() <= noise:
                self._aside.add(firm)

    def bring_back(self, firm: int) -> None:
        self._aside.discard(firm)

    def has_a_lump(self, probabilities: Sequence[Vector]) -> bool:
        """Whether a level inside a firm's range is played so often that it may stand for many."""
        return any(
            played[1 : len(levels) - 1].max(initial=0) > LUMP
            for levels, played in zip(self._levels, probabilities, strict=True)
        )

    def set_aside(self, firm: int) -> None:
        """A firm that earns nothing would spread its play anywhere, which deters no one much.

        It keeps to its true costs from now on, unless it is tempted again.
        """
        if firm not in self._has_been_idle and firm not in self._given:
            self._has_been_idle.add(firm)
            self._aside.add(firm)

    def refine(
        self, probabilities: Sequence[Vector], deviations: Mapping[int, Deviation], points: int
    ) -> None:
        """Follow the last play, and the deviations from it that tempt some of the firms."""
        plays, moved = {}, self._game.market.rules.format.moved
        for firm, family in enumerate(self._families):
            if firm in self._given or firm in self._aside:
                truthful = self._game.truthful[moved, family.units]
                self._levels[firm] = np.array([family.level_of(truthful)])
                self._extras[firm] = self._extras[firm][:0]
                continue
            levels = self._levels[firm]
            in_family, in_extras = np.split(probabilities[firm].copy(), [len(levels)])
            if firm in deviations and has_a_bound(self._game, family.units):
                numbers = deviations[firm].menu.offers[0, moved]
                if isinstance(family, Bids):
                    family.widen_to(numbers)
                levels, in_family = _taking_in(levels, in_family, family.level_of(numbers))
            elif firm in deviations:
                found, most = deviations[firm].menu.offers, int(MOST_EXTRAS * points)
                self._extras[firm] = _extras(self._extras[firm], in_extras, found, most)
            plays[firm] = levels, in_family
        self.points = points
        in_families = max(2, points - max(map(len, self._extras)))
        for firm, levels in finer_levels(self._game, self._families, plays, in_families).items():
            self._levels[firm] = levels


def _taking_in(levels: Vector, probabilities: Vector, level: float) -> tuple[Vector, Vector]:
    """The play, with enough probability near this level that the next grid is fine there."""
    if not levels[0] <= level <= levels[-1]:
        place = np.searchsorted(levels, level)
        levels, probabilities = np.insert(levels, place, level), np.insert(probabilities, place, 0)
    nearest = np.abs(levels - level).argmin()
    probabilities[nearest] = max(probabilities[nearest], 1 / len(levels))
    return levels, probabilities


def _extras(old: Tensor, probabilities: Vector, found: Tensor, most: int) -> Tensor:
    """The best of those found, and the likeliest of the old ones."""
    likeliest = np.argsort(-probabilities, kind="stable")
    kept = old[likeliest[probabilities[likeliest] > PLAYED / max(1, most)]]
    offers = np.concatenate([found[: max(1, most // 3)], kept, found])
    firsts = np.unique(offers, axis=0, return_index=True)[1]
    return offers[np.sort(firsts)[:most]]
