"""The folder of a study: its scenario, its summary and a few small tables."""

from typing import Any

import pyarrow as pa

from bidadj.scenario.scenario import Scenario
from bidadj.storage.folder import SUMMARY, Folder
from bidadj.storage.tables import table_bytes
from bidadj.summary.documents import to_json


def study_files(scenario: Scenario, summary: Any, tables: dict[str, pa.Table]) -> dict[str, bytes]:
    kind = summary.table_format
    files = {f"{name}.{kind}": b"".join(table_bytes([each], kind)) for name, each in tables.items()}
    return scenario.saved | files | {SUMMARY: to_json(summary).encode()}


def write_study(folder: Folder, files: dict[str, bytes]) -> None:
    """In place of any earlier result. The summary comes last, so a folder that has it is whole."""
    folder.require_room(files, force=True)
    folder.clear()
    for name in sorted(files, key=lambda name: name == SUMMARY):
        folder.write(name, files[name])
    folder.release_unused_names()
