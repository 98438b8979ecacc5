"""What a column can drive, and the headings that say so."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from bidadj.errors import InputError
from bidadj.formats.table.cells import plain
from bidadj.formats.table_keys import ColumnSpec
from bidadj.words import listed, shortened, suggestion

QUANTITIES = ("max", "availability", "cost", "cost_scale", "fuel_price")  # of a generator
FACTORS = ("scale", "availability", "cost_scale")  # kinds whose values are near 1
WHOLE_LOAD = re.compile(r"((total|system) (mw )?)?(load|demand)|total|sum|summe|gesamt")
OF_A_UNIT = re.compile(r" ?#\w+")  # as in Bus 1001 #1 MW
MEGAWATTS = re.compile(r" ?(\[mw\]|\(mw\)|\bmw)$")
NO_ACTIVE_POWER = re.compile(r"(?i).*\bmvar\b.*|num (load|gen)s?")


class Meaning(NamedTuple):
    """`name` is that of a bus, a region such as "area 1", a generator or a fuel."""

    kind: str
    name: str = ""

    def __str__(self) -> str:
        if self.kind == "bus":
            return f"bus {self.name}"
        return self.name if self.kind == "region" else f"{self.name} {self.kind}".strip()


SCALE, LOAD, SHAPE = Meaning("scale"), Meaning("load"), Meaning("shape")
PRICE = "price"  # the kind of a fuel's price
INFLOW = "inflow"  # the kind of a store's inflow
CARBON_PRICE = Meaning("carbon_price")
TIME, IGNORE, NAMES, VALUES = map(Meaning, ("time", "ignore", "names", "values"))


class Vocabulary:
    def __init__(
        self,
        buses: list[str],
        regions: Iterable[str],
        generators: Iterable[str],
        offline: Iterable[str],
        columns: dict[str, ColumnSpec],
        of_generators: str | None = None,
        further: Iterable[Meaning] = (),
    ) -> None:
        """`of_generators` is what a column drives if a generator's name alone heads it.

        The `further` meanings are the scenario's prices of fuels and of carbon, and its inflows.
        """
        self.buses, self.regions, self.generators = buses, list(regions), list(generators)
        self.columns, self._offline = columns, set(offline)
        self._exact = set(buses)
        self._simple = {
            f"{prefix}{bus}".lower(): Meaning("bus", bus)
            for prefix in ("bus ", "bus_", "bus")
            for bus in buses
        }
        self._simple |= {"scale": SCALE} | {bus.lower(): Meaning("bus", bus) for bus in buses}
        self._others = {
            plain(f"{name}{joint}{quantity}"): Meaning(quantity, name)
            for name in self.generators
            for quantity in QUANTITIES
            for joint in " ."
        }
        if of_generators:
            self._others |= {plain(name): Meaning(of_generators, name) for name in self.generators}
        for region in self.regions:
            self._others[region] = self._others[region.replace(" ", "")] = Meaning("region", region)
        self._others["shape"] = SHAPE
        self._others |= {plain(str(meaning)): meaning for meaning in further}
        self.meanings = {key: self._written(key, each.means) for key, each in columns.items()}

    def _bus_or_scale(self, heading: str) -> Meaning | None:
        """Return the bus or the scale that a heading names, with no unit."""
        if heading in self._exact:
            return Meaning("bus", heading)
        return self._simple.get(heading.lower())

    def guess(self, heading: str) -> Meaning | None:
        """Return what a heading means by its own words."""
        if found := self._bus_or_scale(heading):
            return found
        text = MEGAWATTS.sub("", plain(heading))
        bare = OF_A_UNIT.sub("", text)
        of_a_bus = self._bus_or_scale(bare) or self._bus_or_scale(bare.replace(" ", "_"))
        if found := self._others.get(text) or of_a_bus:
            return found
        if WHOLE_LOAD.fullmatch(text):
            return LOAD
        return self._others.get(f"area {text}") if text.isdecimal() else None

    def _written(self, key: str, texts: list[str]) -> tuple[Meaning, ...]:
        roles = {each.kind: each for each in (TIME, IGNORE, NAMES, VALUES)}
        meanings = []
        for text in texts:
            if not (meaning := roles.get(text) or self.guess(text)):
                raise InputError(
                    f"load_profile.columns: {shortened(key)} means {shortened(text)}, which is not "
                    f"known here. {self.mend(text)}"
                )
            meanings.append(meaning)
        if len(meanings) > 1 and set(meanings) & set(roles.values()):
            raise InputError(
                f"load_profile.columns: {shortened(key)} has too many meanings. Keep one."
            )
        return tuple(meanings)

    def mend(self, text: str) -> str:
        if (name := text.partition(" ")[0]) in self._offline:
            return f"{name} is offline in the case. Switch it on with generators.{name}.online."
        if text in self.generators:
            choices = listed((f"{text} {each}" for each in QUANTITIES), last="or")
            return f"Write {choices}; or for all such columns, set load_profile.generators to max."
        known = [*map(str, self._simple.values()), *map(str, self._others.values()), "load"]
        if (nearest := suggestion(text, known)).startswith("Did"):
            return nearest
        examples = [f"bus {self.buses[0]}", *self.regions[:1], "load", "shape", "scale"]
        examples += [f"{name} availability" for name in self.generators[:1]]
        return f"A column can mean {listed([*examples, 'time', 'ignore'], 10, 'or')}."
