"""Measure bidadj beside baselines timed in the same run: python -m benchmarks [PART...]"""

import os
import platform

import click

from benchmarks import (
    comparisons,
    engines,
    equilibria,
    first_runs,
    footprint,
    learners,
    linked_hours,
    market_power,
    market_rules,
    order_books,
    profiles,
    public_cases,
    real_systems,
    sizes,
    sweeps,
)
from bidadj.summary.heading import versions

PARTS = {
    "engines": engines.measure,
    "hard": engines.measure_hard_cases,
    "settlements": market_rules.measure_settlements,
    "designs": market_rules.measure_designs,
    "demand": market_rules.measure_demand,
    "formats": market_rules.measure_formats,
    "steps": order_books.measure_steps,
    "books": order_books.measure_books,
    "markups": order_books.measure_markups,
    "power": market_power.measure,
    "scaling": market_power.measure_scaling,
    "equilibria": equilibria.measure,
    "systems": real_systems.measure,
    "tables": equilibria.measure_tables,
    "comparisons": comparisons.measure,
    "learners": learners.measure,
    "rows": profiles.measure_rows,
    "years": profiles.measure_years,
    "days": linked_hours.measure_days,
    "windows": linked_hours.measure_year,
    "schedules": linked_hours.measure_schedules,
    "cases": public_cases.measure,
    "sizes": sizes.measure,
    "first": first_runs.measure,
    "footprint": footprint.measure,
    "sweeps": sweeps.measure,
}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(parts: tuple[str, ...]) -> None:
    libraries = ", ".join(f"{name} {version}" for name, version in versions().items())
    print(f"{os.cpu_count()} cores, {platform.machine()} {platform.system()}; {libraries}")
    for part in parts or PARTS:
        print()
        for position, row in enumerate(PARTS[part]()):
            print("|", " | ".join(row), "|", flush=True)
            if not position:
                print("| --- " * len(row) + "|")


main()
