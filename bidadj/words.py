"""Phrases that messages share."""

import difflib
import json
import math
import re
from collections.abc import Iterable


def listed(names: Iterable[str], most: int = 8, last: str = "and") -> str:
    """Join names as "a, b and c", counting those beyond `most`."""
    shown = list(names)
    if len(shown) > most:
        shown = [*shown[: most - 1], f"{len(shown) - most + 1:,} more"]
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def plural(noun: str) -> str:
    if noun.endswith("ity"):
        return noun[:-1] + "ies"
    return noun + ("es" if noun.endswith(("s", "ch")) else "s")


def counted(count: int, noun: str) -> str:
    """ "1 bus", "9 buses"."""
    return f"{count:,} {noun if count == 1 else plural(noun)}"


def named(noun: str, names: Iterable[str]) -> str:
    """ "bus 7", "buses 7 and 8"."""
    names = list(names)
    return f"{noun if len(names) == 1 else plural(noun)} {listed(names)}"


def bid_range(floor: float, cap: float) -> str:
    """Return what a bid must be."""
    if cap < math.inf:
        return f"from {floor:g} to {cap:g}, the market's floor and cap"
    return f"at least {floor:g}, the market's floor" if floor else "not negative"


def from_iteration(start: int) -> str:
    """Return the opening of a sentence about a stretch, which is empty for the first."""
    return f"from iteration {start:,}, " if start > 1 else ""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Offer the choice nearest to a misspelt word, or else list the choices."""
    by_lower = {choice.lower(): choice for choice in choices}
    if nearest := difflib.get_close_matches(word.lower()[:100], by_lower, n=1):
        return f"Did you mean {by_lower[nearest[0]]}?"
    return f"Use {listed(by_lower.values(), 16, 'or')}." if by_lower else "Remove it."


def shortened(text: object, most: int = 60) -> str:
    """A user's text, cut to a length that fits in a message."""
    text = str(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def spelt(value: object) -> str:
    """A single value as YAML spells it."""
    return json.dumps(value) if value is None or isinstance(value, bool) else str(value)


def printable(text: str) -> str:
    """Escape the text's control characters, so it cannot steer a terminal or break XML."""
    return re.sub(
        "[\0-\t\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]",
        lambda found: ascii(found[0])[1:-1],
        text,
    )
