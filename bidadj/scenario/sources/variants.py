"""A scenario's variants: named sets of changes, of which an override picks one."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from bidadj.errors import InputError
from bidadj.formats.placed_yaml import Place, Placed
from bidadj.game.parameters import as_list
from bidadj.words import shortened, suggestion

VARIANTS = "variants"
VARIANT = "variant"  # the key of an override, and not of a file
EVERY_VARIANT = "all"
EXAMPLE = "variants: {capped: {market.price_cap: 50}}"


def changes_of(data: dict[str, Any], name: Any, place: Place) -> Iterator[tuple[str, Any, Place]]:
    variants = data.get(VARIANTS)
    if not variants or not isinstance(variants, dict):
        raise InputError(f"{place}: the scenario has no variants. Name some, as in {EXAMPLE}.")
    if str(name) not in variants:
        mend = suggestion(str(name), variants)
        raise InputError(f"{place}: there is no variant {shortened(str(name))}. {mend}")
    changes = variants[str(name)] or {}
    if not isinstance(changes, dict) or VARIANT in changes:
        raise InputError(f"{place}: variant {name} must change other keys, as in {EXAMPLE}.")
    for key, value in changes.items():
        # A file that a variant names is beside the scenario, or else where the variant is picked.
        folder = changes.places[key].folder if isinstance(changes, Placed) else place.folder
        yield (
            key,
            value,
            replace(place, folder=folder, other_folder=place.folder),
        )


def with_files_renamed(changes: Any, names: dict[str, Any]) -> Any:
    """Return these changes with each of these files under its new name, or a pattern's names."""
    if isinstance(changes, dict):
        return {key: with_files_renamed(each, names) for key, each in changes.items()}
    if isinstance(changes, list):
        renamed = [(each, with_files_renamed(each, names)) for each in changes]
        return [
            it for old, new in renamed for it in (as_list(new) if isinstance(old, str) else [new])
        ]
    return names.get(changes, changes) if isinstance(changes, str) else changes
