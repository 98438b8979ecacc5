import pytest

from bidadj.report.text.parts import Listing
from bidadj.report.text.terminal import show


@pytest.mark.parametrize("width", [40, 60, 80, 200])
def test_no_number_is_broken_or_lost_in_a_narrow_terminal(width, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(width))
    numbers = [[f"-0.000{row}{column}7143" for column in range(9)] for row in range(3)]
    rows = [[f"firm{row}", *each] for row, each in enumerate(numbers)]
    show([Listing(["firm", *(f"heading number {column}" for column in range(9))], rows)])

    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= width
    for name, *expected in rows:
        shown = [word for line in lines if line.startswith(name) for word in line.split()[1:]]
        assert shown == expected
