"""The record of how a file was read, which `bidadj validate` shows."""

from dataclasses import dataclass, field

from bidadj.errors import InputError

UNUSED, IGNORED = "unused", "ignored"


@dataclass(eq=False)
class FileReading:
    name: str
    key: str  # of the scenario, under which the file is described
    is_saved: bool = False  # with a result, so that it must open, whatever is in doubt
    rows: int = 0
    uses: list[tuple[str, str]] = field(default_factory=list)  # each heading, and its meaning
    remarks: list[str] = field(default_factory=list)  # on the encoding, the mark and the times
    notes: list[str] = field(default_factory=list)

    def ask(self, question: str) -> None:
        """Refuse a file that could be read in two ways. A result's own copy gets a note instead."""
        if not self.is_saved:
            raise InputError(question)
        if (note := question.rstrip(".")) not in self.notes:
            self.notes.append(note)
