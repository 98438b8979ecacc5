"""JUnit XML, which CI systems show as test results."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

from bidadj.errors import DiskFullError, InputError, naming_full_disk
from bidadj.words import printable

if TYPE_CHECKING:
    import pandas as pd

OUR_START = re.compile(
    rb"""<\?xml version='1.0' encoding='utf-8'\?>\s+<testsuites tests="\d+" fail"""
)


@dataclass(frozen=True)
class Case:
    suite: str
    name: str
    failure: str | None = None  # it ran, and was not as expected
    error: str | None = None  # it could not run


def begin_junit(path: Path, suite: str) -> None:
    """Say that the work did not finish, until it has: the last report must not stand for this one.

    Only an empty file or an earlier report of bidadj's is replaced. A device or a pipe, such as
    /dev/stdout, is written once, at the end.
    """
    if path.is_char_device() or path.is_fifo():
        return
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not _may_replace(path):
            raise InputError(
                f"--junit {path} exists and is no JUnit report of bidadj's, so it stays. "
                "Choose another file."
            )
        write_junit(path, [Case(suite, "run", error="bidadj did not finish.")])
    except DiskFullError:
        raise
    except OSError as error:
        raise InputError(
            f"--junit {path} cannot be written: {error.strerror}. Choose another file."
        ) from None


def _may_replace(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        start = stream.read(200)
    return not start or bool(OUR_START.match(start))


def write_junit(path: Path, cases: list[Case]) -> None:
    root = ElementTree.Element("testsuites", _counts(cases))
    for name in dict.fromkeys(case.suite for case in cases):
        members = [case for case in cases if case.suite == name]
        suite = ElementTree.SubElement(root, "testsuite", _counts(members), name=printable(name))
        for case in members:
            element = ElementTree.SubElement(
                suite, "testcase", classname=printable(name), name=printable(case.name)
            )
            for tag, message in (("failure", case.failure), ("error", case.error)):
                if message:
                    ElementTree.SubElement(
                        element, tag, message=printable(message)
                    ).text = printable(message)
    ElementTree.indent(root)
    with naming_full_disk(path, "Free some space there, or choose another --junit"):
        path.write_bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))


def _counts(cases: list[Case]) -> dict[str, str]:
    return {
        "tests": str(len(cases)),
        "failures": str(sum(bool(case.failure) for case in cases)),
        "errors": str(sum(bool(case.error) for case in cases)),
    }


def sweep_cases(summary: dict[str, Any], table: pd.DataFrame) -> list[Case]:
    keys = dict.fromkeys([*summary["varied"], "seed"])
    return [
        Case(
            summary["name"],
            f"run {row['run']}: " + ", ".join(f"{key}={row[key]}" for key in keys),
            row["reason"] if row["status"] == "failed" else None,
        )
        for row in table.to_dict("records")
    ]
