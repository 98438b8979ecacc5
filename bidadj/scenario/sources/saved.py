"""A result's record of its scenario: plain data, which needs no plug-in and no solver to read."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError

from bidadj.errors import InputError
from bidadj.formats.files import File, read_file
from bidadj.formats.placed_yaml import MOST_MEGABYTES, Parser, Place, Placed
from bidadj.scenario.schema.spec import Spec
from bidadj.scenario.sources.overrides import placed
from bidadj.scenario.sources.source import (
    BOOK,
    CASE,
    LOADED,
    OTHER_SCENARIO,
    PROFILE,
    Source,
    file_key,
)
from bidadj.scenario.sources.upgrade import upgrade_saved

SCENARIO = "scenario.yaml"
OF_PLAY = ("strategies", "expect", "expect_as_written", "sweep")  # keys that change no market


@dataclass(frozen=True, eq=False)
class SavedScenario:
    """The files that `data` names are in `files`, or else in the `folder`."""

    data: dict[str, Any]
    files: dict[str, bytes]
    folder: Path = Path()

    @classmethod
    def read(cls, folder: Path) -> Self:
        file = read_file(folder / SCENARIO, MOST_MEGABYTES)
        if not isinstance(data := Parser(file.text(), Place(file.name, folder)).data, Placed):
            raise InputError(f"{file.name} is not the scenario that bidadj saved. Run it again.")
        upgrade_saved(data)
        return cls(data, {}, folder)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """With the defaults of keys that came after the release that saved it."""
        data = {key: value for key, value in self.data.items() if key not in OF_PLAY}
        try:
            settings = Spec.model_validate(data).model_dump(by_alias=True, exclude_none=True)
        except ValidationError:
            path = self.folder / SCENARIO
            raise InputError(
                f"{path} is not as bidadj saved it. `bidadj validate` says why."
            ) from None
        if not settings["stop"]["iterations"]:
            settings["stop"]["iterations"] = "profile"
        return settings | {"strategies": self.data.get("strategies", [])}

    def content(self, name: str) -> bytes:
        return self.files[name] if self.files else (self.folder / name).read_bytes()

    def without_players(self) -> Source:
        """Its markets, with everyone following the rule."""
        data = {key: value for key, value in self.settings.items() if key not in OF_PLAY}
        data |= {"stop": {"iterations": data["stop"]["iterations"]}, "engine": "auto"}
        place, files = Place(str(self.folder / SCENARIO), self.folder, is_record=True), {}
        for name, content in self.files.items():
            file, path = File(name, content), Path(name)
            for key in (CASE, PROFILE, BOOK, LOADED):
                files[file_key(key, path.name, path.parent)] = file
            files[file_key(LOADED, path.name.partition(".")[0], path.parent)] = file
            files[file_key(OTHER_SCENARIO, name)] = file
        return Source(placed(data, place), place, (), files)
