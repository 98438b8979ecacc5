"""One row of a stored sweep, as a scenario to run again."""

from dataclasses import replace
from pathlib import Path

from bidadj.errors import InputError
from bidadj.formats.files import read_file
from bidadj.formats.placed_yaml import MOST_MEGABYTES, Parser, Place, parse_value
from bidadj.scenario.sources.saved import SCENARIO
from bidadj.scenario.sources.source import Override
from bidadj.studies.results import read_results
from bidadj.sweeps.plan import BASE_FOLDER, name_of_point
from bidadj.sweeps.results import SweepResults


def replay(folder: Path, run: int) -> tuple[str, list[Override]]:
    """Return the sweep's saved scenario, and the changes that make it that run."""
    results = read_results(folder)
    if not isinstance(results, SweepResults):
        raise InputError(
            f"{folder} holds a run, not a sweep. Repeat it with: "
            f"bidadj run {folder / 'scenario.yaml'}"
        )
    if (study := results.summary.get("study", "run")) != "run":
        raise InputError(
            f"{folder} holds points of {study}, not runs. Repeat one with: "
            f"bidadj {study} {folder / 'scenario.yaml'} --set KEY=VALUE"
        )
    if not 1 <= run <= results.summary["runs"]:
        raise InputError(
            f"--row is {run}, but the sweep has runs 1 to {results.summary['runs']:,}."
        )
    copies = tuple((name, folder / copy) for name, copy in results._stored.summary.files.items())
    place, row = Place(f"--row {run}", folder, copies=copies), results.table.iloc[run - 1]
    point = results._stored.summary.points[(run - 1) // results.summary["seeds"]]
    changes: list[Override] = [
        (key, parse_value(str(value), place), place) for key, value in point.values.items()
    ]
    if point.holds_demand:
        changes.append(("market.reference_price", f"{BASE_FOLDER}/{SCENARIO}", place))
    if entries := dict(copies).get(name_of_point(run, results.summary["seeds"])):
        tabled = Parser(read_file(entries, MOST_MEGABYTES).text(), place, numbered=False).data
        changes = [each for each in changes if not each[0].startswith(tuple(tabled))]
        changes += [(key, value, place) for key, value in tabled.items()]
    record = replace(place, is_record=True)
    for column, key in (("engine", "engine"), ("ties", "market.ties")):
        if column in row:
            changes.append((key, row[column], record))
    return str(folder / "scenario.yaml"), [*changes, ("seed", int(row["seed"]), place)]
