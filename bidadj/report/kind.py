"""What a kind of result says of itself: how it is stored, put in words, drawn and compared."""

from __future__ import annotations

from collections.abc import Collection, Container, Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from bidadj.report.text.parts import Fact, Part, number
from bidadj.summary.key_figures import Figures
from bidadj.summary.metrics import metric
from bidadj.summary.welfare import Welfare

if TYPE_CHECKING:
    from bidadj.report.figures.canvas import Plot
    from bidadj.report.stored import Stored

# The labels of the settings that make up a market, and so matter to every study:
OF_THE_MARKET = "network listed changed market demand firms zones contracts fuels"
OF_THE_MARKET += " storage horizon order_book load_profile"


class ResultKind:
    """Each `summary` is an instance of the kind's `record`."""

    name: ClassVar[str]
    record: ClassVar[type]
    leading: ClassVar[tuple[str, ...]] = ()  # the figures that matter most
    has_welfare: ClassVar[bool] = False  # so a comparison says who gains and who loses
    is_played: ClassVar[bool] = False  # it comes of the bidding game

    @classmethod
    def column_types(cls, summary: Any) -> dict[str, str]:
        """Return the type of each column of its tables."""
        raise NotImplementedError

    @classmethod
    def results(cls, stored: Stored) -> Any:
        """Return what a program gets for it."""
        raise NotImplementedError

    @classmethod
    def figures(cls, summary: Any) -> Figures:
        """Return it as one flat record, for a row of a sweep or a column of a comparison."""
        return {name: getattr(summary, name) for name in cls.leading}

    @classmethod
    def welfare(cls, summary: Any) -> Welfare | None:
        """Return who gets what in it, if it says."""
        return getattr(summary, "welfare", None)

    @classmethod
    def doubts(cls, name: str, figures: Mapping[str, Any]) -> tuple[str, str]:
        """Return the words to put before and after one of its figures, if that is not plain."""
        return "", ""

    @classmethod
    def caveat(cls, figures: Iterable[Mapping[str, Any]]) -> str:
        """Return what the first line of a comparison must add, given each result's figures."""
        return ""

    @classmethod
    def leading_among(cls, figures: Container[str]) -> tuple[str, ...]:
        """Return the figures that lead, given those that there are. Some may be missing."""
        return cls.leading

    @classmethod
    def totals_among(cls, figures: Container[str]) -> tuple[str, ...]:
        """Return those that are money summed over periods, and so are not for an hour."""
        return ()

    @classmethod
    def comparable_among(cls, figures: Collection[str]) -> list[str]:
        """Return those that can stand in one table, as one period's beside totals cannot."""
        return list(figures)

    @classmethod
    def describe(cls, summary: Any, most: int) -> list[Part]:
        """Put it in words, with tables of at most so many rows."""
        figures = cls.figures(summary)
        facts = [Fact("result", f"{metric(key).label} {number(figures[key])}") for key in figures]
        return [f"{summary.name}: {cls.name}", facts]

    @classmethod
    def finding(cls, summary: Any) -> list[str]:
        """Return the sentence or two with which its page opens."""
        figures = cls.figures(summary)
        return [f"The {metric(key).label} is {number(figures[key])}" for key in cls.leading]

    @classmethod
    def left_out(cls, summary: Any) -> list[str]:
        """Say what it lacks, if it is not whole."""
        return []

    @classmethod
    def with_warning(cls, summary: Any, parts: list[Part]) -> list[Part]:
        """Put under the title of these parts what it lacks, so that no one takes it for whole."""
        facts = [Fact("not whole", each, is_bad=True) for each in cls.left_out(summary)]
        return [parts[0], facts, *parts[1:]] if facts else parts

    @classmethod
    def footnotes(cls, summary: Any) -> list[Part]:
        """Return what its page adds to the terminal's words."""
        return []

    @classmethod
    def settings_shown(cls, summary: Any, settings: list[Fact]) -> list[Fact]:
        """Pick, of the scenario's settings, those that its page lists."""
        return [each for each in settings if each.label in OF_THE_MARKET.split()]

    @classmethod
    def plots(cls, stored: Stored) -> list[Plot]:
        """List its figures. Import their module here, as matplotlib is slow to load."""
        raise NotImplementedError

    @classmethod
    def called(cls, summary: Any) -> str:
        """Name what it is. Only results that are called alike can be compared."""
        return cls.name

    @classmethod
    def options(cls, summary: Any) -> dict[str, str]:
        """Return what it was made with beyond its scenario, for a comparison to show."""
        return {}

    @classmethod
    def verdict(cls, summary: Any) -> str | None:
        """Return a word or two on how it came out, if it has a verdict."""
        return None

    @classmethod
    def overlaid(cls, results: dict[str, Stored], bars: list[Plot]) -> list[Plot]:
        """List the figures of a comparison, given the usual bars of the leading figures."""
        return bars
