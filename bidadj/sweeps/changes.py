"""Each row of a sweep against its base: the first point's row with the same seed."""

from bidadj.summary.documents import from_document, to_document
from bidadj.summary.key_figures import WELFARE, with_change
from bidadj.summary.welfare import Change, Welfare, change_from
from bidadj.sweeps.record import Row


def add_changes(rows: list[Row], seeds: int) -> list[Change]:
    """Put each row's change in the place of its record of welfare, and return the changes."""
    changes, bases = [], list[Welfare | str]()
    for at, row in enumerate(rows):
        own = _welfare_of(row)
        bases += [own] if at < seeds else []
        base = bases[at % seeds]
        if isinstance(base, str):
            changes.append(Change(unknown_because=f"the base {base}"))
        elif isinstance(own, str):
            changes.append(Change(unknown_because=f"it {own}"))
        else:
            changes.append(change_from(base, own))
        if not isinstance(own, str):
            row |= to_document(with_change(own, changes[-1]))
    return changes


def _welfare_of(row: Row) -> Welfare | str:
    """Take the record out of a row; or say why it has none."""
    is_from_before = WELFARE not in row
    if document := row.pop(WELFARE, None):
        return from_document(Welfare, document)
    if row["reason"]:
        return f"failed: {row['reason']}"
    return "is from an earlier release. Add --force" if is_from_before else "has no outcome"
