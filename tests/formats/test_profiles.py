"""Profiles in the layouts that are published. Each gives the right loads, or a clear refusal."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bidadj

MARKET = {
    "network": {"lines": [{"from": "north", "to": "south"}]},
    "loads": {"north": 300, "south": 100},
    "generators": [
        {"bus": "north", "cost": {"a": 0.01, "c": 10}},
        {"name": "wind", "bus": "north", "cost": {"c": 1}, "max": 80},
    ],
    "stop": {"iterations": "profile"},
}
LOADS = [[1250, 400], [980, 410]]


@pytest.fixture
def load(tmp_path):
    def loaded(content, changes=None, market=MARKET, **keys):
        (tmp_path / "p").write_bytes(content if isinstance(content, bytes) else content.encode())
        profile = {"file": str(tmp_path / "p"), "hold": 1, **keys}
        return bidadj.load(market | {"load_profile": profile}, changes)

    return loaded


def markets(scenario):
    return [scenario.timeline.market(at) for at in range(len(scenario.timeline))]


def loads(scenario):
    return np.array([market.loads for market in markets(scenario)])


@pytest.mark.parametrize(
    ("content", "keys", "first_time"),
    [
        (
            "Year,Month,Day,Period,north,south\n2021,3,1,1,1250,400\n2021,3,1,2,980,410",
            {},
            "2021-03-01 period 1",
        ),
        ("Time,north,south,Total\n00:00,1250,400,1650\n01:00,980,410,1390", {}, "00:00"),
        ("hour,north [MW],south (MW)\n,MW,MW\n1,1 250,400\n2,980,410", {}, "hour 1"),
        ('north,south\n"1,250.0",400\n980,410', {}, None),
        (
            '"Time Stamp","Time Zone","Name","PTID","Load"\n'
            "03/01/2021 00:00,EST,north,61757,1250\n03/01/2021 00:00,EST,south,61754,400\n"
            "03/01/2021 01:00,EST,south,61754,410\n03/01/2021 01:00,EST,north,61757,980",
            {},
            "03/01/2021 00:00 EST",
        ),
        (
            "datetime_beginning_utc,datetime_beginning_ept,zone,load_area,mw\n"
            "3/1/2021 5:00:00 AM,3/1/2021 12:00:00 AM,A,A1,1000\n"
            "3/1/2021 6:00:00 AM,3/1/2021 1:00:00 AM,A,A1,900\n"
            "3/1/2021 5:00:00 AM,3/1/2021 12:00:00 AM,A,A2,250\n"
            "3/1/2021 6:00:00 AM,3/1/2021 1:00:00 AM,A,A2,80\n"
            "3/1/2021 5:00:00 AM,3/1/2021 12:00:00 AM,B,B,400\n"
            "3/1/2021 6:00:00 AM,3/1/2021 1:00:00 AM,B,B,410",
            {"columns": {"load_area": "names", "A1": "north", "A2": "north", "B": "south"}},
            "3/1/2021 5:00:00 AM",
        ),
        (
            "Title\nDate,Time,Num Load,Total MW Load,Total Mvar Load,Bus north #1 MW,"
            "Bus north #2 MW,Bus north #1 MVAR,Bus south #1 MW\n"
            "1/1/2016,12:00:00 AM,3,1650,77,1000,250,77,400\n"
            "1/1/2016,1:00:00 AM,3,1390,7,900,80,7,410",
            {},
            "1/1/2016 12:00:00 AM",
        ),
        (
            "Datum von;Datum bis;Nord [MWh] Originalauflösungen;Süd [MWh];Pumpspeicher [MWh]\n"
            "01.03.2021 00:00;01.03.2021 00:15;312,5;100;1.234,5\n"
            "01.03.2021 00:15;01.03.2021 00:30;245;102,5;-",
            {
                "columns": {
                    "Nord": {"means": "north", "factor": 4},
                    "Süd": {"means": "south", "factor": 4},
                }
            },
            "01.03.2021 00:00",
        ),
        (
            "Hour Ending,COAST,EAST,ALL\n01/01/2021 01:00,1250,400,1650\n"
            "01/01/2021 02:00,980,410,1390",
            {"columns": {"coast": "bus north", "east": "south"}},
            "01/01/2021 01:00",
        ),
    ],
)
def test_published_layouts(load, content, keys, first_time):
    scenario = load(content, **keys)
    assert loads(scenario) == approx(np.array(LOADS))
    assert scenario.timeline.time(0) == first_time


@pytest.mark.parametrize("kind", ["excel", "parquet"])
def test_workbooks_and_parquet_replay(load, kind, tmp_path):
    times = pd.date_range("2021-03-01", periods=2, freq="h", name="time")
    frame = pd.DataFrame({"north": [1.125, 980], "south": [400, 410]}, times)
    getattr(frame, f"to_{kind}")(saved := io.BytesIO())
    bidadj.run(load(saved.getvalue()), out=tmp_path / "run")
    again = bidadj.run(tmp_path / "run/scenario.yaml").stretches
    assert list(again.load) == [401.125, 1390]
    assert list(again.time) == ["2021-03-01 00:00", "2021-03-01 01:00"]
    with pytest.raises(bidadj.InputError, match="damaged"):
        load(saved.getvalue()[:300])


def test_a_workbook_of_several_sheets_needs_a_name(load):
    with pd.ExcelWriter(saved := io.BytesIO()) as book:
        for sheet, value in (("winter", "1.250,5"), ("summer", 7)):
            frame = pd.DataFrame({"Uhrzeit": [datetime.time(1)], "north": [value]})
            frame.to_excel(book, sheet_name=sheet, startrow=3, index=False)
    assert loads(load(saved.getvalue(), sheet="winter"))[0, 0] == 1250.5
    with pytest.raises(bidadj.InputError, match=r"winter and summer.*the key sheet"):
        load(saved.getvalue())


ENTSO_E = """\
"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|FR","Actual Total Load [MW] - BZN|FR"
"28.02.2021 23:00 - 01.03.2021 00:00","1","N/A"
"01.03.2021 00:00 - 01.03.2021 01:00","1","400"
"01.03.2021 01:00 - 01.03.2021 02:00","1",""
"01.03.2021 02:00 - 01.03.2021 03:00","1","800"
"02.03.2021 00:00 - 02.03.2021 01:00","1","-"
"""
A_DAY = {"times": {"from": "01.03.2021", "to": "01.03.2021"}, "columns": {"Actual": "load"}}


@pytest.mark.parametrize(
    ("keys", "totals"),
    [
        ({"gaps": "previous"}, [400, 400, 800]),
        ({"gaps": "interpolate"}, [400, 600, 800]),
        ({"gaps": "skip"}, [400, 800]),
        ({"times": None, "rows": {"from": 4, "to": 4}}, [800]),
        ({"gaps": "skip", "columns": {"Actual": "shape"}}, [200, 400]),
    ],
)
def test_a_part_is_picked_and_its_gaps_are_filled(load, keys, totals):
    scenario = load(ENTSO_E, **A_DAY | keys)
    assert loads(scenario) == approx(np.outer(totals, [0.75, 0.25]))
    assert any("gap in 1 row" in note for note in scenario.notes) == ("gaps" in keys)
    assert any("left out of the profile: column Day-ahead" in note for note in scenario.notes)


def test_a_gap_is_an_error_only_in_a_row_that_is_played(load):
    assert "iterations: profile" in " ".join(
        bidadj.run(load(ENTSO_E, {"stop.iterations": 1}, **A_DAY)).summary["notes"]
    )
    with pytest.raises(bidadj.InputError, match=r"line 4, column Actual.*load_profile\.gaps"):
        load(ENTSO_E, **A_DAY)
    with pytest.raises(bidadj.InputError, match=r"line 2, .*N/A is a gap.*no value to be filled"):
        load(ENTSO_E, columns=A_DAY["columns"], gaps="previous")


def test_the_hour_that_repeats_is_played_twice(load):
    rows = [f"2021-11-07 01:00,{bus},{value}" for value in (1, 2) for bus in ("north", "south")]
    assert loads(load("\n".join(["time,zone,load", *rows]))).tolist() == [[1, 1], [2, 2]]


def test_areas_keep_their_buses_shares(load):
    grid = {"network": {"case": "pglib_opf_case73_ieee_rts"}, "stop": {"iterations": "profile"}}
    own = bidadj.load("pglib_opf_case73_ieee_rts").timeline.opening.system
    scenario = load("Year,Month,Day,Period,1,2,3\n2020,1,1,1,1425,2850,5700", market=grid)
    factors = [{"1": 0.5, "2": 1, "3": 2}[bus[0]] for bus in own.network.buses]
    assert loads(scenario)[0] == approx(own.loads * factors)  # each area has 2,850 MW
    assert "taken for areas 1, 2 and 3" in scenario.notes[0]
    with pytest.raises(bidadj.InputError, match="both area 1 and bus 101"):
        load("area 1,bus 101\n5,6", market=grid)


def test_columns_drive_generators_and_events_outlast_them(load):
    content = "wind availability,g1 max,g1.cost,fuel\n50%,500,12,1\n0,600,14,2\n1,700,16,1"
    changes = {"events": [{"at": 3, "generator": "g1", "max": 450}]}
    found = markets(load(content, changes, columns={"fuel": ["g1 cost_scale", "wind cost_scale"]}))
    assert [each.system.maximum.tolist() for each in found] == [[500, 40], [600, 0], [450, 80]]
    assert [each.costs.linear.tolist() for each in found] == [[12, 1], [28, 2], [16, 1]]
    assert found[1].costs.quadratic[0] == 0.02
    halves = markets(load("g1 max,wind_2 availability\n500,0.5", {"network.split": 2}))
    assert halves[0].system.maximum.tolist() == [250, 250, 40, 20]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("north,south,Total\n1.25,400,1650", {}, "the total is 1650, but the loads add up to 401"),
        ("time,zone,load\n12:00,north,1\n12:00,north,2", {}, "line 3: north has a value for 12:00"),
        ("time,zone,load\n12:00,north,1\n12:00,east,2", {}, "line 3: there are rows for east"),
        ("time,load\n12:00,1\n12:00,2", {}, "line 3: 12:00 comes twice"),
        ("time,load", {}, "no row follows the headings"),
        ("time,zone,load\n1:00,north,1\n1:00,south,2\n2:00,north,1", {}, "south at 2:00"),
        ("time,Area,load\n1:00,FR,1\n1:00,DE,2", {}, "map Area to names, load to values"),
        ("time,zone,x,y\n1:00,north,1,2", {}, "which column holds the values? Map zone, x or y"),
        ("north,wind\n1,2", {}, "Write wind max, wind availability"),
        ("wind availability\n45", {}, "the availability is 45. Make it from 0 to 1"),
        ("g1 availability\n1", {}, "Set generators.g1.max"),
        ("north,x\n1,2", {"columns": {"y": "south"}}, "no column is headed y"),
        ("north,x\n1,2", {"columns": {"x": "bus sooth"}}, "Did you mean bus south?"),
        ("x 1,x 2\n1,2", {"columns": {"x": "south"}}, "x could be x 1 or x 2"),
        ("north\n1", {"rows": {"to": 2}}, "has 1 row, fewer than"),
        ("date,north\n1.3.2021,1", {"times": {"from": "2021-03-01"}}, "run from 1.3.2021"),
        (b"\xd0\xcf\x11\xe0", {}, "Save it as .xlsx"),
    ],
)
def test_what_could_be_misread_is_refused(load, content, keys, message):
    with pytest.raises(bidadj.InputError) as refusal:
        load(content, **keys)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "keys", "note"),
    [
        ("time,north\n2:00,1\n1:00,1\n0:00,1", {}, "run backwards"),
        ("time,north\n0:00,1\n1:00,1\n3:00,1\n4:00,1", {}, "unevenly from 1:00 to 3:00"),
        ("time,x [MWh]\n0:00,1\n0:15,1", {"columns": {"x": "north"}}, "is in MWh"),
        ("load\n0.8\n0.9", {}, "peaks at 0.9, and the scenario's own is 400"),
    ],
)
def test_what_may_be_a_mistake_gets_a_note(load, content, keys, note):
    assert note in " ".join(load(content, **keys).notes)


def hours(*days, written="%Y-%m-%d %H:%M"):
    """A day of March 2027 for each number, whose load is 100 times the day plus the hour."""
    times = [datetime.datetime(2027, 3, day, hour) for day in days for hour in range(24)]
    rows = [f'"{time:{written}}",{100 * time.day + time.hour}' for time in times]
    return "\n".join(["time,north", *rows])


FORMS = ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d/%m/%y %H:%M"]
FORMS += ["%d-%b-%Y %H:%M", "%b %d, %Y %H:%M", "%Y-%m-%dT%H:%M:%SZ", "%Y%m%d %H:%M"]


@pytest.mark.parametrize("written", [*FORMS, "%Y-%m-%d hour %H"])
@pytest.mark.parametrize(
    ("days", "note"),
    [((3, 4, 5), ""), ((14, 15, 17), "steps unevenly"), ((15, 14, 13), "run backwards")],
)
def test_order_and_gaps_go_by_the_dates_too(load, written, days, note):
    notes = " ".join(load(hours(*days, written=written)).notes)
    assert note in notes and bool(note) == bool(notes)


@pytest.mark.parametrize("written", FORMS)
def test_times_pick_their_own_days_from_a_shuffled_file(load, written):
    first, last = (f"{datetime.datetime(2027, 3, day):{written}}" for day in (14, 15))
    part = {"from": first, "to": last}
    scenario = load(hours(14, 19, 13, 15, written=written), times=part)
    assert list(loads(scenario)[:, 0]) == [*range(1400, 1424), 1500]


def test_shuffled_dates_that_could_begin_with_the_day_or_the_month_are_refused(load):
    with pytest.raises(bidadj.InputError, match="could begin with the day or the month"):
        content = "date,north\n1/3/2027,1\n2/1/2027,2\n1/1/2027,3\n1/4/2027,4"
        load(content, times={"from": "1/1/2027", "to": "1/3/2027"})


@pytest.mark.parametrize("step", ["15min", "h", "D", "MS", "YS"])
def test_steady_times_get_no_note_even_as_clocks_change(load, step):
    times = pd.date_range("2027-10-31", periods=30, freq=step, name="time")
    if step in ("15min", "h"):
        times = pd.date_range("2027-10-31", periods=30, freq=step, tz="Europe/Oslo", name="time")
    frame = pd.DataFrame({"north": 5}, times)
    assert not load(frame.to_csv()).notes
    frame.to_parquet(saved := io.BytesIO())
    scenario = load(saved.getvalue())
    assert not scenario.notes
    assert [pd.Timestamp(scenario.timeline.time(at)) for at in range(30)] == [
        pd.Timestamp(each.isoformat()) for each in times
    ]


TWO_CLOCKS = """\
start_utc,start_ept,zone,mw
2027-03-02 03:00,2027-03-01 22:00,north,11
2027-03-02 15:00,2027-03-02 10:00,north,12
2027-03-03 03:00,2027-03-02 22:00,north,13
"""


def test_with_two_clocks_times_must_say_which_is_meant(load):
    day = {"from": "2027-03-02", "to": "2027-03-02"}
    with pytest.raises(bidadj.InputError, match="start_utc and start_ept"):
        load(TWO_CLOCKS, times=day)
    for clock, wanted in (("start_ept", [12, 13]), ("start_utc", [11, 12])):
        assert list(loads(load(TWO_CLOCKS, times=day, columns={clock: "time"}))[:, 0]) == wanted
    assert "times are those of start_utc" in " ".join(load(TWO_CLOCKS).notes)
    assert not load(TWO_CLOCKS.replace("start_ept", "end_utc"), times=day).notes


@pytest.mark.parametrize("content", ["north\n5\n\n7\n9\n\n", "north,south\n5,1\n,\n7,1\n9,1\n,\n"])
def test_with_no_times_an_empty_row_is_a_gap(load, content):
    with pytest.raises(bidadj.InputError, match="line 3, column north: an empty cell is a gap"):
        load(content)
    assert list(loads(load(content, gaps="interpolate"))[:, 0]) == [5, 6, 7, 9]
    assert list(loads(load(content, gaps="skip"))[:, 0]) == [5, 7, 9]


@pytest.mark.parametrize(
    "content", ["north\n\n5\n\n7\n\n", "north,south\n5,1\n\n7,1", "hour,north\n1,5\n,\n2,7"]
)
def test_an_empty_row_that_only_spaces_the_table_is_none(load, content):
    assert list(loads(load(content))[:, 0]) == [5, 7]


@pytest.mark.parametrize(
    ("content", "keys", "wanted"),
    [
        ("Year,Month,Day,Period,7_WIND_1\n2031,5,1,1,12.5\n2031,5,1,2,31", {}, [12.5, 31]),
        ('# made up\n# {"a": 1, "b": 2}\ntime,7_WIND_1\n00:00,12.5\n01:00,31', {}, [12.5, 31]),
        ("05/01/31\t\t\tOutput\n\tHour\t\t7_WIND_1\n\t1\t\t12\n\t2\t\t31", {}, [12, 31]),
        ("time,7_WIND_1\n04:00,-0.4\n05:00,6", {"clip": True}, [0, 6]),
    ],
)
def test_published_forms_of_a_generators_output(load, content, keys, wanted):
    scenario = load(content, columns={"7_WIND_1": "wind max"}, **keys)
    assert [market.system.maximum[1] for market in markets(scenario)] == wanted


@pytest.mark.parametrize(
    ("content", "columns", "wanted"),
    [
        (
            "Datum von;Netzlast [MWh] Original;Netzlast inkl. Pumpspeicher [MWh]\n"
            "01.05.2031 00:00;20,25;21,00\n01.05.2031 00:15;22,50;23,75",
            {"Netzlast [MWh]": {"means": "load", "factor": 4}},
            [81, 90],
        ),
        (
            "time,zone,load_area,mw\n00:00,HILL,A,30\n00:00,HILL,B,45\n"
            "01:00,HILL,A,32\n01:00,HILL,B,48",
            {"zone": "names", "HILL": "load"},
            [75, 80],
        ),
    ],
)
def test_published_forms_of_a_whole_load(load, content, columns, wanted):
    assert loads(load(content, columns=columns)).sum(axis=1) == approx(wanted)
