"""The settings that a result was played with, as text."""

import hashlib
import re
from collections.abc import Iterator
from typing import Any

from bidadj.game.parameters import as_list
from bidadj.report.text.parts import Fact
from bidadj.scenario.schema.grid import NetworkSpec
from bidadj.scenario.sources.overrides import item_names
from bidadj.scenario.sources.saved import SavedScenario
from bidadj.scenario.sources.source import BOOK, CASE, PROFILE
from bidadj.words import counted, shortened, spelt

CASE_NAME = re.compile(rb"^function\s[^=\n]*=\s*(\w+)", re.MULTILINE)
UNSHOWN = (
    "version",
    "name",
    "output",
    "expect",
    "expect_as_written",
    "repeats",
    "sweep",
    "variants",
    "firms_before",
    "scenario_before",
)
SHOWN = (
    "market",
    "zones",
    "contracts",
    "fuels",
    "demand",
    "storage",
    "horizon",
    "firms",
    "initial_bids",
    "stepsize",
    "disturbance",
    "strategies",
)
SHOWN_LAST = ("events", "order_book", "load_profile", "load_noise", "stop", "seed", "engine")
LONGEST = 300  # characters


def as_text(value: Any, digits: int = 12) -> str:
    """Much as YAML would have it, and the same whether a number was read as one or as text."""
    if isinstance(value, dict) and value.keys() == {"kind", "value"}:  # a constant stepsize
        return as_text(value["value"], digits)
    if isinstance(value, dict):
        given = {key: each for key, each in value.items() if each not in (None, [], {})}
        texts = [as_text(given.pop("kind"))] if "kind" in given else []
        for key, each in given.items():
            text = as_text(each, digits)
            texts.append(f"{key} ({text})" if isinstance(each, dict) else f"{key} {text}")
        return ", ".join(texts)
    if isinstance(value, list | tuple):
        texts = [as_text(each, digits) for each in value]
        return (
            "; ".join(texts)
            if any(isinstance(each, dict) for each in value)
            else f"[{', '.join(texts)}]"
        )
    if isinstance(value, float) or (
        isinstance(value, str) and re.fullmatch(r"-?\d+\.\d+(e[-+]?\d+)?", value)
    ):
        return f"{float(value):.{digits}g}"
    return spelt(value)


def _file(saved: SavedScenario, name: str) -> str:
    """A result calls its copies case.m and profile.csv, so their content must tell them apart."""
    try:
        content = saved.content(name)
    except OSError:
        return f"{name}, which is missing"
    own_name = CASE_NAME.search(content[:100_000])
    return (
        f"{own_name[1].decode() if own_name else name} #{hashlib.sha256(content).hexdigest()[:6]}"
    )


def _files(saved: SavedScenario, names: str | list[str]) -> str:
    if isinstance(names, str):
        return _file(saved, names)
    digest = hashlib.sha256(" ".join(_file(saved, name) for name in names).encode()).hexdigest()
    return f"{counted(len(names), 'file')} #{digest[:6]}"


def _with_files(saved: SavedScenario) -> dict[str, Any]:
    settings = dict(saved.settings)
    for parent, key in (CASE, PROFILE, BOOK):
        entries = [
            each | {key: _files(saved, each[key])} if key in each else each
            for each in as_list(settings.get(parent))
        ]
        if entries:
            settings[parent] = entries if isinstance(settings[parent], list) else entries[0]
    if isinstance(name := settings["market"].get("reference_price"), str):
        settings["market"] = settings["market"] | {"reference_price": _file(saved, name)}
    return settings


def settings_facts(saved: SavedScenario) -> list[Fact]:
    settings = _with_files(saved)
    usual = NetworkSpec().model_dump() | {
        key: settings["network"].get(key) for key in ("lines", "buses")
    }
    network = {key: each for key, each in settings["network"].items() if each != usual.get(key)}
    lists = {
        "line": settings["network"]["lines"],
        "load": settings["loads"],
        "generator": settings["generators"],
    }
    sizes = ", ".join(counted(len(each), noun) for noun, each in lists.items() if each)
    texts = {"network": as_text(network, 4), "changed" if "case" in network else "listed": sizes}
    texts |= {
        key: as_text(settings[key], 4)
        for key in (*SHOWN, *SHOWN_LAST)
        if settings.get(key) not in (None, [])
    }
    return [Fact(key, shortened(text, LONGEST)) for key, text in texts.items() if text]


def flat_settings(saved: SavedScenario) -> dict[str, str]:
    """By the paths that --set takes."""
    settings = {key: each for key, each in _with_files(saved).items() if key not in UNSHOWN}
    return dict(_flattened("", settings))


def _flattened(path: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        value = dict(zip(item_names(path.rpartition(".")[2], value), value, strict=True))
    if isinstance(value, dict) and "kind" not in value and not path.startswith("events."):
        for key, each in value.items():
            if key != "name":
                yield from _flattened(f"{path}.{key}".lstrip("."), each)
    elif value not in (None, []):
        yield path, as_text(value)
