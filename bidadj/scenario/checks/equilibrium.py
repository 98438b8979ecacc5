"""Checks on what a search for equilibria is asked."""

from bidadj.model.market import Market
from bidadj.scenario.checks.learners import check_grid
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.firms import Firms, no_such_firm
from bidadj.scenario.schema.study import EquilibriumSpec
from bidadj.words import suggestion


def check_equilibrium_keys(
    asked: EquilibriumSpec, firms: Firms, market: Market, mistakes: Mistakes
) -> None:
    for name in asked.firms or ():
        if not firms.get(name):
            mistakes.add(("equilibrium", "firms"), f"is wrong: {no_such_firm(name, firms)}")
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
