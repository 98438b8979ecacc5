"""Checks on what a search for equilibria is asked."""

from bidadj.model.market import Market
from bidadj.scenario.checks.learners import check_grid
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.firms import Firms, no_such_firm
from bidadj.scenario.schema.study import EquilibriumSpec
from bidadj.words import listed, suggestion


def check_equilibrium_keys(
    asked: EquilibriumSpec, firms: Firms, market: Market, mistakes: Mistakes
) -> None:
    for name in asked.firms or ():
        if not firms.get(name):
            mistakes.add(("equilibrium", "firms"), f"is wrong: {no_such_firm(name, firms)}")
    _check_conjectures(asked, firms, mistakes)
    strategic = {firm: firms[firm] for firm in asked.firms or firms if firms.get(firm)}
    known = {firm: market.book.indices(names) for firm, names in strategic.items()}
    for columns in list(known.values()):
        known |= {
            market.book.unit_names[steps[0]]: steps
            for steps in market.book.grouped_by_unit(columns)
        }
    for name, grid in asked.grids.items():
        path = ("equilibrium", "grids", name)
        if name in known:
            check_grid(grid, market, known[name], path, mistakes)
        else:
            mend = suggestion(name, known)
            mistakes.add(path, f"is for no strategic firm, and no generator of one. {mend}")


def _check_conjectures(asked: EquilibriumSpec, firms: Firms, mistakes: Mistakes) -> None:
    by_firm, path = asked.conjectures_by_firm, ("equilibrium", "conjecture")
    if by_firm is None:
        return
    if not by_firm:
        mistakes.add(path, "names no firm. Give each its conjecture, as in {A: 1, B: 0.5}")
    for name in by_firm:
        if not firms.get(name):
            mistakes.add(path, f"is wrong: {no_such_firm(name, firms)}")
        elif asked.firms and name not in asked.firms:
            mistakes.add(path, f"names {name}, which is not strategic. Add it to the firms")
    if missing := [name for name in asked.firms or () if name not in by_firm]:
        mistakes.add(path, f"has none for {listed(missing, 4)}. Add one; 0 takes the price")
