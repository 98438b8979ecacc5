"""A profile's cells as numbers: its gaps, and the values that are out of range or do not add up."""

import numpy as np

from bidadj.errors import InputError
from bidadj.formats.profile.layout import Layout
from bidadj.formats.profile.meanings import FACTORS, SHAPE, Meaning
from bidadj.formats.table.cells import GAP, why_no_number
from bidadj.formats.table.numbers import decimal_mark, numbers_of
from bidadj.formats.table_keys import DecimalMark, Gaps
from bidadj.game.parameters import LARGEST
from bidadj.model.arrays import Mask, Matrix
from bidadj.words import shortened

GAP_MEND = "Fill it, pick other rows, or set load_profile.gaps to previous, interpolate or skip"
CLIP_MEND = "or set load_profile.clip to true"
SAME_TOTAL = 0.01  # of a total: what rounding and losses may leave between it and the sum
RANGES = {  # of each kind that has one, with the words for it
    "scale": (0, np.inf, "0 or more"),
    "shape": (0, np.inf, "0 or more"),
    "max": (0, np.inf, "0 or more"),
    "inflow": (0, np.inf, "0 or more"),
    "availability": (0, 1, "from 0 to 1, or a percentage such as 45%"),
    "cost_scale": (1 / LARGEST, np.inf, "more than 0"),
}


class ProfileValues:
    """`values` has every row of the file, and a column for each driver. `faults` are by row."""

    def __init__(self, layout: Layout, given: DecimalMark | None) -> None:
        self._layout, self._drivers, self.faults = layout, layout.drivers, dict[int, str]()
        columns = [each.column for each in layout.drivers]
        are_factors = (it.factor == 1 and it.meanings[0].kind in FACTORS for it in layout.drivers)
        if not given and all(are_factors):  # no one scales by thousands
            given = "comma" if any(each.matches(".*,.*").any() for each in columns) else "point"
        totals = [layout.total.column] if layout.total else []
        self._mark = decimal_mark(layout.table, columns + totals, given)
        self.values = np.column_stack([numbers_of(each, self._mark) for each in columns])
        self.has_gap = np.isnan(self.values).sum(axis=1) > 0
        for at in np.flatnonzero(np.isnan(self.values).any(axis=0)).tolist():
            is_wrong = np.isnan(self.values[:, at]) & ~columns[at].matches(GAP)
            for row in np.flatnonzero(is_wrong).tolist():
                self._fault(row, columns[at].heading, why_no_number(columns[at][row], self._mark))

    def _fault(self, row: int, heading: str, what: str) -> None:
        if row in self.faults:
            return
        table, heading = self._layout.table, shortened(heading)
        place = f"{table.place_of(row)}, column {heading}"
        if self._layout.was_long:
            time = shortened(self._layout.periods.labels[row])
            place = f"{table.reading.name}, {heading} at {time} (from line {table.line_of(row)})"
        self.faults[row] = f"{place}: {what}."

    def require_in_range(self, clips: bool) -> Mask:
        """Clip each value that is out of range, or else make it a fault. Return their rows."""
        is_out = np.zeros(len(self.values), bool)
        for driver, values in zip(self._drivers, self.values.T, strict=True):
            for kind in {meaning.kind for meaning in driver.meanings} & RANGES.keys():
                least, most, allowed = RANGES[kind]
                meant = values * driver.factor
                is_out |= (own := (meant < least) | (meant > most))
                if clips:
                    values[:] = values.clip(*sorted(np.array([least, most]) / (driver.factor or 1)))
                    continue
                for row in np.flatnonzero(own).tolist():
                    what = f"the {kind} is {meant[row]:g}. Make it {allowed}, {CLIP_MEND}"
                    self._fault(row, driver.heading, what)
        return is_out

    def require_the_total(self) -> None:
        if total := self._layout.total:
            are_loads = [each.meanings[0].kind in ("bus", "region") for each in self._drivers]
            stated, summed = numbers_of(total.column, self._mark), self.values[:, are_loads].sum(1)
            for row in np.flatnonzero(abs(stated - summed) > SAME_TOTAL * abs(stated)).tolist():
                what = f"the total is {stated[row]:g}, but the loads add up to {summed[row]:g}"
                mend = f"Mend it, or map {total.heading} to ignore under load_profile.columns"
                self._fault(row, total.heading, f"{what}. {mend}")

    def fill_gaps(self, how: Gaps) -> None:
        """Fill them from their neighbours in time. Those that remain become faults."""
        periods, rows = self._layout.periods, np.arange(len(self.values))
        order = np.argsort(periods.spans.ticks, kind="stable") if periods.is_in_no_order else rows
        for values in self.values.T if how in ("previous", "interpolate") else ():
            in_order = values[order]
            is_known = ~np.isnan(in_order)
            if how == "previous":
                values[order] = in_order[np.maximum.accumulate(np.where(is_known, rows, 0))]
            elif is_known.any():
                values[order] = np.interp(rows, rows[is_known], in_order[is_known], np.nan, np.nan)
        mend = GAP_MEND if how == "refuse" else "It has no value to be filled from. Pick other rows"
        is_missing = np.isnan(self.values)
        for row in np.flatnonzero(is_missing.any(axis=1)).tolist():
            column = self._drivers[is_missing[row].argmax()].column
            what = f"{column[row] or 'an empty cell'} is a gap in a row that is played"
            self._fault(row, column.heading, f"{what}. {mend}")

    def by_meaning(self) -> tuple[list[Meaning], Matrix]:
        """A shape is relative to its peak in the whole file, so that any part means the same."""
        meanings = [*dict.fromkeys(it for driver in self._drivers for it in driver.meanings)]
        places = {meaning: at for at, meaning in enumerate(meanings)}
        combined = np.zeros((len(self.values), len(meanings)))
        for driver, values in zip(self._drivers, self.values.T, strict=True):
            for meaning in driver.meanings:
                factor = 1 if meaning == SHAPE else driver.factor
                combined[:, places[meaning]] += factor * values
        if driver_of_shape := next((it for it in self._drivers if SHAPE in it.meanings), None):
            shape = combined[:, places[SHAPE]]
            if (peak := np.nan_to_num(shape).max()) <= 0:
                name, heading = self._layout.periods.file_name, driver_of_shape.heading
                raise InputError(f"{name}: {heading} is never above 0, so it has no shape.")
            shape[:] = driver_of_shape.factor * shape / peak
        return meanings, combined
