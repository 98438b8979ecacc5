"""A scenario as written, with every file that it needs. It can travel to another machine."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bidadj.errors import InputError
from bidadj.formats import placed_yaml
from bidadj.formats.files import MEGABYTE, File, is_a_pattern, listing_of, read_file
from bidadj.formats.installed_cases import find_case, find_loaded_case
from bidadj.formats.matpower import case
from bidadj.formats.order_book import book as order_book
from bidadj.formats.placed_yaml import Place, Placed
from bidadj.formats.table import limits
from bidadj.game.parameters import as_list
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.sources.from_tables import with_change
from bidadj.scenario.sources.variants import VARIANT, changes_of

Override = tuple[str, Any, Place]
CASE, PROFILE, BOOK = ("network", "case"), ("load_profile", "file"), ("order_book", "file")
TABLE = ("table", "file")  # of generators or of lines
OTHER_SCENARIO = ("scenario", "file")
MOST_MEGABYTES = {
    OTHER_SCENARIO: placed_yaml.MOST_MEGABYTES,
    CASE: case.MOST_MEGABYTES,
    PROFILE: limits.MOST_MEGABYTES,
    BOOK: order_book.MOST_MEGABYTES,
    TABLE: limits.MOST_MEGABYTES,
}
LOADED = ("loadcase",)
AS_WRITTEN = ("expect_as_written", "repeats")  # true only of a scenario that is not changed
BEFORE = "scenario_before"
OF_ONE_SIDE = ("name", "firms", "contracts", "firms_before", BEFORE, *AS_WRITTEN)  # of a merger
HARMLESS = (
    "variants",
    "name",
    "engine",
    "output",
    "expect",
    "sweep",
    "equilibrium",
    *AS_WRITTEN,
)  # change no result


def file_key(path: tuple[str, ...], name: str, folder: Path = Path()) -> tuple[str, ...]:
    """Return the key in `Source.files` of the file that is named at this path."""
    return ".".join(path), str(folder), name


@dataclass(frozen=True, eq=False)
class Source:
    data: Placed
    place: Place
    plugins: tuple[File, ...] = ()
    files: dict[tuple[str, ...], File] = field(default_factory=dict)
    before: Placed | None = None  # the data of the scenario before a merger, if that is read
    overrides: tuple[Override, ...] = ()  # all that have changed `data`
    others: dict[Path, Placed] = field(default_factory=dict)  # the scenarios that it names, as read

    @property
    def is_saved(self) -> bool:
        """Whether it is a result's own scenario, in which bidadj has recorded the engine."""
        return self.data.places.get("engine", self.place).is_record

    def changed(self, overrides: Iterable[Override]) -> "Source":
        data, overrides = self.data, tuple(overrides)
        for path, value, place in overrides:
            if path.partition(".")[0] == "extends" or not path:
                raise InputError(
                    f"{place}: give a scenario key other than extends, as in loads.9=1."
                )
            if path == VARIANT:
                data = replace(self, data=data).changed(changes_of(data, value, place)).data
                continue
            data = with_change(data, path, value, place, self.read_table)
            if path.partition(".")[0] not in HARMLESS:
                for key in AS_WRITTEN:
                    data.pop(key, None)
        return replace(self, data=data, overrides=self.overrides + overrides)

    def read_table(self, name: str, place: Place, key: str) -> File:
        return self._file(TABLE, name, place, key)

    def read_scenario(self, name: str, place: Place, key: str) -> File:
        return self._file(OTHER_SCENARIO, name, place, key)

    def without_tables(self) -> "Source":
        """Drop the files of the tables that were read so far, whose entries are in the data."""
        kept = {key: file for key, file in self.files.items() if key[0] != ".".join(TABLE)}
        return replace(self, files=kept)

    def attached(self, path: tuple[str, str], mistakes: Mistakes) -> list[File]:
        """Return the file that a key names, or each of a list's. Each is read only once."""
        written, files = self.data.get(path[0]), []
        for position, parent in enumerate(as_list(written)):
            name = parent.get(path[1]) if isinstance(parent, dict) else parent
            within = [position] if isinstance(written, list) else []
            place, key = mistakes.locate([path[0], *within, path[1]])
            if path == BOOK:
                files += self._of_a_book(as_list(name), place, key)
            elif isinstance(name, str) and isinstance(parent, dict):
                files.append(self._file(path, name, place, key))
        return files

    def _of_a_book(self, names: list[Any], place: Place, key: str) -> list[File]:
        """Read a book's files. The names that fit a pattern are kept as a file too, and travel."""
        files, room = [], order_book.MOST_MEGABYTES * MEGABYTE
        for written in (each for each in names if isinstance(each, str)):
            fitting = [written]
            if is_a_pattern(written):
                folder, there = place.find(written)
                entry = file_key(BOOK, written, place.folder)
                if entry not in self.files and there == written:
                    self.files[entry] = listing_of(written, folder, f"{place}: {key}")
                fitting = self._file(BOOK, written, place, key).text().splitlines()
            for name in fitting:
                files.append(self._file(BOOK, name, place, key))
                if (room := room - len(files[-1].content)) < 0:
                    raise InputError(
                        f"{place}: {key} names over {order_book.MOST_MEGABYTES:,} MB of files in "
                        "all, the limit for an order book. Take fewer at a time."
                    )
        return files

    def _file(self, path: tuple[str, str], name: str, place: Place, key: str) -> File:
        if (entry := file_key(path, name, place.folder)) not in self.files:
            try:
                folder, there = place.find(name)
                found = find_case(there, folder) if path == CASE else folder / there
                self.files[entry] = read_file(found, MOST_MEGABYTES[path])
            except InputError as error:
                raise InputError(
                    f"{place}: {key}: {error}" if place.source != name else str(error)
                ) from None
        return self.files[entry]

    def loaded_by(self, asking: File, name: str) -> File | None:
        """Return the case that another asks for by name. It too is kept in `files`."""
        folder = Path(asking.name).parent
        entry = file_key(LOADED, name, folder)
        if entry not in self.files and (path := find_loaded_case(name, folder)):
            self.files[entry] = read_file(path, case.MOST_MEGABYTES)
        return self.files.get(entry)
