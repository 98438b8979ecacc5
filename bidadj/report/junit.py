"""JUnit XML, which CI systems show as test results."""

from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from bidadj.errors import InputError
from bidadj.storage.results import SweepResults
from bidadj.words import printable


@dataclass(frozen=True)
class Case:
    suite: str
    name: str
    failure: str | None = None  # it ran, and was not as expected
    error: str | None = None  # it could not run


def require_writable(path: Path) -> None:
    """Find out before the work, not after it. Only an earlier XML report is ever replaced."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a+b") as stream:
            stream.seek(0)
            start = stream.read(200)
    except OSError as error:
        raise InputError(
            f"--junit {path} cannot be written: {error.strerror}. Choose another file."
        ) from None
    if start and b"<testsuite" not in start:
        raise InputError(
            f"--junit {path} exists and is no JUnit report, so it stays. Choose another file."
        )
    if not start:
        path.unlink()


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
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _counts(cases: list[Case]) -> dict[str, str]:
    return {
        "tests": str(len(cases)),
        "failures": str(sum(bool(case.failure) for case in cases)),
        "errors": str(sum(bool(case.error) for case in cases)),
    }


def sweep_cases(results: SweepResults) -> list[Case]:
    keys = dict.fromkeys([*results.summary["varied"], "seed"])
    return [
        Case(
            results.summary["name"],
            f"run {row['run']}: " + ", ".join(f"{key}={row[key]}" for key in keys),
            row["reason"] if row["status"] == "failed" else None,
        )
        for row in results.table.to_dict("records")
    ]
