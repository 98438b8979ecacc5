"""Who gains and who loses against a base, in words. Every comparison leads with this."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bidadj.report.text.parts import Fact, Listing, Part, more_or_less, number, signed, span
from bidadj.summary.metrics import metric
from bidadj.summary.welfare import BESIDE, IN_ALL, Change
from bidadj.words import capitalised, counted, listed, shortened

MOST_SENTENCES, MOST_COLUMNS, MOST_FIRMS = 2, 8, 5
DIGITS = 4
NOTICEABLE = 1e-3  # of a change
OTHER_FIRMS = "other firms"
NO_DAMAGE = "welfare counts no damage from emissions"


@dataclass(frozen=True)
class Changes:
    """Some results' changes from one base, each by its label."""

    base: str
    by_label: Mapping[str, Change]
    cautions: Sequence[str] = ()  # that hold for all of them

    @classmethod
    def of_a_merger(cls, change: Change) -> "Changes":
        return cls("the earlier owners", {"the new owners": change})

    @property
    def known(self) -> dict[str, Change]:
        return {label: each for label, each in self.by_label.items() if not each.unknown_because}

    def short_labels(self) -> tuple[str, list[str]]:
        """Return any key that all the known results' labels begin with, and what then remains.

        A ? marks a result whose range of equilibria overlaps the base's, and a ! another demand.
        """
        labels = [
            label + " ?" * (not each.is_ranked) + " !" * each.has_other_demand
            for label, each in self.known.items()
        ]
        keys, _, values = zip(*(label.partition(" = ") for label in labels), strict=True)
        is_one_key = len(set(keys)) == 1 and all(values) and " = " not in "".join(values)
        return (keys[0], list(values)) if is_one_key and len(labels) > 1 else ("", labels)

    def parties(self, most_firms: int) -> list[tuple[str, list[float]]]:
        """List each party's change in each known result. They add up to the change in welfare."""
        changes = list(self.known.values())

        def of(name: str) -> list[float]:
            return [getattr(each, name) for each in changes]

        sizes: dict[str, float] = {}
        for change in changes:
            sizes |= {firm: max(abs(it), sizes.get(firm, 0)) for firm, it in change.firms.items()}
        ranked = sorted((firm for firm in sizes if sizes[firm]), key=lambda firm: -sizes[firm])
        shown = ranked if len(ranked) <= most_firms else ranked[: most_firms - 1]
        firms = [(firm, [each.firms.get(firm, 0.0) for each in changes]) for firm in shown]
        if len(shown) < len(ranked):
            rest = of("profit_change") - np.sum([values for _, values in firms], axis=0)
            firms.append((OTHER_FIRMS, rest.tolist()))
        parties = [("consumers", of("consumer_surplus_change"))]
        parties += firms or [("firms", of("profit_change"))]
        others = [name for name in ("rent_change", "carbon_revenue_change") if any(of(name))]
        return parties + [(metric(name).label, of(name)) for name in others]


def change_parts(changes: Changes, most: int) -> list[Part]:
    """Return some facts, and a table if anything changes. `most` limits the table's firms."""
    facts, known = [*change_facts(changes)], changes.known
    if not any(any(each.figures.values()) for each in known.values()):
        return [facts]
    return [facts, _table(changes, max(MOST_FIRMS, most // 4))]


def change_facts(changes: Changes) -> Iterator[Fact]:
    known = changes.known
    if known:
        basis = max(known.values(), key=lambda each: any(each.are_estimates)).basis
        yield Fact("base", f"{changes.base}. Each side is taken {basis}")
    labels = list(known)
    if len(labels) > MOST_SENTENCES:
        labels = _most_telling(known)
    for label in labels:
        yield Fact("change", f"with {label}, {_hedge(known[label])}{_in_words(known[label])}")
    if unknown := {label: it for label, it in changes.by_label.items() if label not in known}:
        label, first = next(iter(unknown.items()))
        others = f"; and for {counted(len(unknown) - 1, 'other')}" * (len(unknown) > 1)
        why = f"{first.unknown_because}".rstrip(".")
        yield Fact("unknown", f"no change is given for {label}{others}: {why}", is_bad=True)
    cautions = dict.fromkeys(caution for each in known.values() for caution in each.cautions)
    cautions |= dict.fromkeys(changes.cautions)
    if any(each.emissions_change for each in known.values()):
        cautions[NO_DAMAGE] = None
    if cautions:
        yield Fact("caution", "; ".join(cautions))


def _most_telling(known: dict[str, Change]) -> list[str]:
    """Pick where consumers' surplus changes most, and where welfare does."""
    ranked = [label for label, each in known.items() if each.is_ranked] or list(known)
    picked = {
        max(ranked, key=lambda label: abs(getattr(known[label], name)))
        for name in ("consumer_surplus_change", IN_ALL)
    }
    return [label for label in known if label in picked]


def _hedge(change: Change) -> str:
    """Say which side is only an estimate, if either is."""
    if not any(change.are_estimates):
        return ""
    which = "the base" if change.are_estimates[0] else "this side"
    return f"going by an estimate for {'both sides' if all(change.are_estimates) else which}, "


def _in_words(change: Change) -> str:
    ranges = [span(low, high, DIGITS) for low, high in change.payment_ranges]
    paid = f"pay {ranges[1]} against {ranges[0]}" if ranges else ""
    if not change.is_ranked:
        return (
            f"consumers {paid} in the play found. Those overlap, or are too near to tell "
            "apart, so neither is called cheaper"
        )
    if change.has_other_demand:
        before, after = (number(each, DIGITS) for each in change.payments)
        return (
            f"consumers pay {after} against {before}, and firms "
            f"{_gain_or_lose(change.profit_change)}. Demand is not the same, so neither consumers "
            "nor welfare can be said to gain or lose"
        )
    if not any(change.figures.values()):
        return "no one gains or loses"
    consumers = f"consumers {_gain_or_lose(change.consumer_surplus_change)}"
    if not paid and change.payments:
        paid = _about_quantity(change)
    parts = [consumers + f" (they {paid})" * bool(paid)]
    parts.append(f"firms {_gain_or_lose(change.profit_change)}")
    for name in ("rent_change", "carbon_revenue_change"):
        if amount := getattr(change, name):
            parts.append(f"{metric(name).label} {rises_or_falls(amount)}")
    text = f"{listed(parts)}. In all, welfare {rises_or_falls(change.welfare_change)}"
    if emitted := change.emissions_change:
        text += f", and emissions {'rise' if emitted > 0 else 'fall'} by {_size(emitted)}"
    if contracted := change.contract_payment_change:
        text += f". Beside that, firms {_gain_or_lose(contracted)} on contracts with others"
    return text


def _about_quantity(change: Change) -> str:
    """Say why consumers' surplus does not change by just what they pay, if it does not."""
    extra = change.payments[1] - change.payments[0]
    worth = change.consumer_surplus_change + extra
    if (
        abs(worth) <= NOTICEABLE * abs(change.consumer_surplus_change)
        or not change.consumer_surplus_change
    ):
        return ""
    return f"pay {more_or_less(extra, DIGITS)}, for power worth {more_or_less(worth, DIGITS)}"


def _size(amount: float) -> str:
    return number(abs(amount), DIGITS)


def _gain_or_lose(amount: float) -> str:
    return f"{'gain' if amount > 0 else 'lose'} {_size(amount)}" if amount else "break even"


def rises_or_falls(amount: float) -> str:
    return f"{'rises' if amount > 0 else 'falls'} by {_size(amount)}" if amount else "is the same"


def _table(changes: Changes, most_firms: int) -> Listing:
    known = changes.known
    places = np.linspace(0, len(known) - 1, min(len(known), MOST_COLUMNS)).round().astype(int)
    shown = {label: known[label] for label in np.array(list(known), object)[places]}
    changes = Changes(changes.base, shown)
    rows, (key, labels) = changes.parties(most_firms), changes.short_labels()
    for name in (IN_ALL, *BESIDE):
        values = [getattr(each, name) for each in shown.values()]
        if name == IN_ALL or any(values):
            rows.append((metric(name).label, values))
    captions = {
        f"{len(shown)} of {len(known):,} points; the table has all": len(shown) < len(known),
        "? the ranges overlap, so other equilibria would give other changes": not all(
            each.is_ranked for each in shown.values()
        ),
        "! demand differs, so the rows for consumers and in all are no gain or loss": any(
            each.has_other_demand for each in shown.values()
        ),
        "a firm's row is for the units that it owns after the change": any(
            each.has_other_owners for each in shown.values()
        ),
        "contracts are no part of the sum": any(
            it.contract_payment_change for it in shown.values()
        ),
    }
    return Listing(
        [f"change by {key}" if key else "change for", *(shortened(it, 60) for it in labels)],
        [[shortened(name, 24), *(signed(it, DIGITS) for it in values)] for name, values in rows],
        caption="; ".join(text for text, is_needed in captions.items() if is_needed),
    )


def change_finding(changes: Changes) -> list[str]:
    """Return the sentences with which a page opens."""
    facts = change_facts(changes)
    return [capitalised("the base is " * (each.label == "base") + each.text) for each in facts]


def merger_parts(change: Change | None, most: int) -> list[Part]:
    return change_parts(Changes.of_a_merger(change), most) if change else []


def merger_finding(change: Change | None) -> list[str]:
    return change_finding(Changes.of_a_merger(change)) if change else []
