"""Workbooks and Parquet files, which can be small and still stand for more than fits in memory."""

import io
import subprocess
import sys
import zipfile

import openpyxl
import pyarrow as pa
import pytest
import yaml
from pyarrow import parquet
from support import one_bus

import bidadj
from bidadj.formats.table import parquet as parquet_reader

MEASURED = """
import re, sys, bidadj
try:
    bidadj.load(sys.argv[1])
except bidadj.InputError as error:
    print(error)
print(int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) // 1024)
"""


@pytest.fixture
def scenario_with(tmp_path):
    def written(content, **keys):
        (tmp_path / "p").write_bytes(content)
        profile = {"file": "p", "hold": 1, **keys}
        market = one_bus(
            5, {"cost": {"c": 1}}, load_profile=profile, stop={"iterations": "profile"}
        )
        (tmp_path / "s.yaml").write_text(yaml.safe_dump(market))
        return tmp_path / "s.yaml"

    return written


def loads(path):
    timeline = bidadj.load(path).timeline
    return [timeline.market(at).system.loads[0] for at in range(len(timeline))]


def workbook(*rows, hidden=(), replaced=(b"", b"")):
    book, packed, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    if hidden:
        sheet = book.create_sheet("old", 0)
        sheet.sheet_state, book.active = "hidden", 1
        for row in hidden:
            sheet.append(row)
    book.save(packed)
    with zipfile.ZipFile(packed) as before, zipfile.ZipFile(edited, "w") as after:
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(*replaced))
    return edited.getvalue()


def parquet_of(table, times, **options):
    with parquet.ParquetWriter(packed := io.BytesIO(), table.schema, **options) as writer:
        for _ in range(times):
            writer.write_table(table)
    return packed.getvalue()


def long_labels(count, characters):
    labels = pa.DictionaryArray.from_arrays(pa.array([0] * count), ["x" * characters])
    return pa.table({"time": labels, "load": [1.5] * count})


def far_column():
    return workbook(["load", "note"], *[[5]] * 15_000, replaced=(b'r="B1"', b'r="XFD1"'))


VAST = {
    "past row 1,048,576": lambda: workbook(
        ["load"],
        [5],
        [6],
        replaced=(b'<row r="3"><c r="A3"', b'<row r="2000000000"><c r="A2000000000"'),
    ),
    "cell XFD1 stands over": far_column,
    "characters in one cell": lambda: parquet_of(long_labels(700, 4 << 20), 1, store_schema=False),
    "over 10,000,000 rows": lambda: parquet_of(pa.table({"load": pa.repeat(1.5, 10**6)}), 90),
}


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak memory from /proc")
@pytest.mark.parametrize("message", VAST)
def test_a_small_file_that_stands_for_a_vast_one_is_refused_in_little_memory(
    scenario_with, message
):
    command = [sys.executable, "-c", MEASURED, scenario_with(VAST[message]())]
    said, megabytes = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    assert message in said and int(megabytes) < 500


def test_many_labels_that_are_each_allowed_can_be_too_much_text(scenario_with):
    with pytest.raises(bidadj.InputError, match="over 256 MB of text"):
        bidadj.load(
            scenario_with(parquet_of(long_labels(20_000, 30_000), 1), columns={"time": "ignore"})
        )


def test_running_out_of_memory_is_not_called_damage(scenario_with, monkeypatch):
    def exhausted(column):
        raise pa.ArrowMemoryError

    monkeypatch.setattr(parquet_reader, "_as_texts", exhausted)
    with pytest.raises(bidadj.InputError, match="not enough memory"):
        bidadj.load(scenario_with(parquet_of(pa.table({"load": [5]}), 1)))


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_text_is_read_however_it_is_encoded(scenario_with, encoding):
    table = pa.table({"time": ["0:00", "1:00"], "load": [5, 6], "tags": [["a"], None]})
    content = parquet_of(table, 1, use_dictionary=False, column_encoding={"time": encoding})
    assert loads(scenario_with(content)) == [5, 6]


def test_a_hidden_sheet_counts_only_if_it_is_named(scenario_with):
    content = workbook(["load"], [5], hidden=[["load"], [9]])
    assert loads(scenario_with(content)) == [5]
    assert loads(scenario_with(content, sheet="old")) == [9]


def test_a_formula_gives_its_saved_value_or_says_that_it_has_none(scenario_with):
    rows = ["load"], [5], ["=A2+1"], [7]
    with pytest.raises(bidadj.InputError, match="line 3, column load: the formula has no saved"):
        bidadj.load(scenario_with(workbook(*rows)))
    saved = workbook(*rows, replaced=(b"</f><v />", b"</f><v>6</v>"))
    assert loads(scenario_with(saved)) == [5, 6, 7]
