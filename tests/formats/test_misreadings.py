"""Ordinary files that could be misread. Each gives its right value, or a question."""

import datetime
import io

import openpyxl
import pandas as pd
import pytest
from pytest import approx
from support import one_bus

import bidadj
from bidadj.rl.signals import SIGNALS
from bidadj.scenario.timeline import solving

# In two half hours, 80 is sold at 10 and then 120 at 30: consumers pay 2,200.
OFFERS = ["sell,north,100,10", "sell,south,100,30"]
ROWS = [f"2031-01-15 17:00,{row}" for row in (*OFFERS, "buy,,80,99")]
ROWS += [f"2031-01-15 17:30,{row}" for row in (*OFFERS, "buy,,120,99")]
HEADINGS = "time,side,firm,quantity,price"


@pytest.fixture
def file(tmp_path):
    def written(content, name="table"):
        content = "\n".join(content) if isinstance(content, list) else content
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(tmp_path / name)

    return written


def with_column(heading, cells, headings=HEADINGS):
    cells = cells.split(",") if isinstance(cells, str) else cells
    return [f"{headings},{heading}", *map("{},{}".format, ROWS, cells)]


def solved(file_name, more=None, **keys):
    return bidadj.solve_opf({"order_book": {"file": file_name, **keys}} | (more or {})).summary


def prices(summary):
    return [each["mean_price"] for each in summary["stretches"]]


def workbook(rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


MADE_AT = [f"2031-01-14 09:0{minute}" for minute in range(6)]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("step", "1,2,1,1,2,1"),
        ("timestamp", MADE_AT),
        ("Created_Date", MADE_AT),
        ("time_in_force", "GTC,IOC,GTC,GTC,IOC,GTC"),
        ("fee", "8,25,0,8,25,0"),
        ("zone", "ES,ES,ES,ES,ES,ES"),
        ("valid until", ["2031-02-01 00:00"] * 6),
    ],
)
def test_a_column_that_is_not_needed_is_named_and_changes_nothing(file, heading, cells):
    summary = solved(file(with_column(heading, cells)))
    assert summary["overall"]["consumer_payment"] == 2200
    assert summary["notes"] == [f"left out of the order book: column {heading}"]
    assert not solved(file(with_column(heading, cells)), columns={heading: "ignore"})["notes"]


@pytest.mark.parametrize(
    ("heading", "cells", "question"),
    [
        ("Pais", "ES,PT,ES,ES,PT,ES", "where it is"),
        ("bus", "ES,PT,ES,ES,PT,ES", "the scenario has one bus"),
        ("end", "2,1,1,2,2,2", "when it ends. Map it to end"),
        ("duration", "60,30,30,30,30,30", "Give when it ends instead"),
        ("period", "1,2,1,1,2,1", "is the column period part of the time?"),
    ],
)
def test_a_column_that_could_change_the_answer_is_asked_about(file, heading, cells, question):
    with pytest.raises(bidadj.InputError) as refusal:
        solved(name := file(with_column(heading, cells)))
    assert question in str(refusal.value) and "ignore" in str(refusal.value)
    assert solved(name, columns={heading: "ignore"})["overall"]["consumer_payment"] == 2200


def test_zones_that_the_network_has_are_cleared_apart(file):
    rows = ["bus,side,quantity,price", "a,sell,9,20", "a,buy,5,99", "b,sell,9,70", "b,buy,5,99"]
    assert solved(file(rows), {"network": {"buses": ["a", "b"]}})["prices"] == {"a": 20, "b": 70}


def test_an_unknown_heading_of_time_is_asked_about_and_the_answer_outranks_a_guess(file):
    name = file(with_column("time", MADE_AT, HEADINGS.replace("time", "SETTLEMENTDATE")))
    assert prices(solved(name, columns={"SETTLEMENTDATE": "time"})) == [10, 30]
    with pytest.raises(bidadj.InputError, match=r"\{SETTLEMENTDATE: time\}"):
        solved(file([HEADINGS.replace("time", "SETTLEMENTDATE"), *ROWS]))


@pytest.mark.parametrize(
    "headings", ["timestamp,date,hour", "timestamp,start,number", "TradingDate,TradingPeriod,x"]
)
def test_a_guess_among_several_times_is_a_question(file, headings):
    first, second, third = headings.split(",")
    times = {"timestamp": MADE_AT, "start": [row[:16] for row in ROWS], "hour": "111222"}
    times |= dict.fromkeys(["date", "TradingDate"], ["2031-01-15"] * 6)
    times |= {"TradingPeriod": "111222", "x": "000000", "number": "000000"}
    cells = zip(times[first], times[second], times[third], ROWS, strict=True)
    rows = [f"{a},{b},{c},{row[17:]}" for a, b, c, row in cells]
    with pytest.raises(bidadj.InputError, match="part of the time"):
        solved(file([HEADINGS.replace("time", headings), *rows]))


def test_a_day_that_is_written_as_a_number_is_asked_about_beside_the_hours(file):
    rows = ["TradingDate,hour,quantity,price", "20310115,1,9,5", "20310116,1,9,7"]
    with pytest.raises(bidadj.InputError, match=r"\{hour: time, TradingDate: time\}"):
        solved(file(rows))


def test_an_index_of_names_splits_no_period():
    offers = pd.DataFrame({"quantity": [5, 5], "price": [1, 2]}, ["order 7", "order 8"])
    assert prices(solved(offers, {"loads": {1: 7}})) == [2]


def test_a_column_of_sides_under_another_heading_is_asked_about(file):
    with pytest.raises(bidadj.InputError, match="Map it to side"):
        solved(file([HEADINGS.replace("side", "direction"), *ROWS]))


def test_a_results_own_book_opens_whatever_is_in_doubt(file, tmp_path):
    """An earlier release may have saved it with no question asked."""
    book = {"file": file(with_column("area", "a,b,a,a,b,a")), "columns": {"area": "ignore"}}
    bidadj.solve_opf({"order_book": book}, out=tmp_path / "out")
    saved = tmp_path / "out/scenario.yaml"
    saved.write_text(saved.read_text().replace("{area: ignore}", "{}"))
    summary = bidadj.solve_opf(saved).summary
    assert prices(summary) == [10, 30] and "the column area" in summary["notes"][1]


def test_a_book_that_is_sorted_by_unit_meets_its_loads_in_the_order_of_time(file):
    rows = ["time,unit,quantity,price", "06:00,sun,50,0", "04:00,gas,99,70", "05:00,gas,99,70"]
    profile = {"load_profile": {"file": file("load\n10\n20\n30", "loads")}}
    summary = solved(file([*rows, "06:00,gas,99,70"]), profile)
    assert prices(summary) == [70, 70, 0] and summary["overall"]["consumer_payment"] == 2100


def test_periods_may_become_shorter_from_one_day_to_the_next(file):
    days = {"30/09/2031": 24, "01/10/2031": 96, "02/10/2031": 24}  # the last is cut short
    rows = [f"{day},{n + 1},9,5" for day, count in days.items() for n in range(count)]
    summary = solved(file(["date,period,quantity,price", *rows]), {"loads": {1: 1}})
    assert summary["overall"]["hours"] == 24 + 24 + 6


def test_an_end_gives_a_periods_length(file):
    rows = ["start,end,quantity,price", "2031-01-15 00:00,2031-01-15 08:00,9,5"]
    rows.append("2031-01-15 08:00,2031-01-15 20:00,9,5")
    summary = solved(file(rows), {"loads": {1: 1}})
    assert [each["hours"] for each in summary["stretches"]] == [8, 12]


def test_where_finds_a_value_that_is_quoted_after_a_space(file):
    rows = with_column("status", [' "ok"'] * 5 + [" ok"])
    assert prices(solved(file(rows), where={"status": "ok"})) == [10, 30]


def test_a_number_is_the_same_however_it_is_written(file):
    assert prices(solved(file(with_column("z", "1.0,1,1,1,1,1")), where={"z": 1})) == [10, 30]
    with pytest.raises(bidadj.InputError, match="one time in two ways: period 1 and period 01"):
        solved(file(["period,quantity,price", "1,9,10", "01,9,5"]))


def test_periods_whose_names_share_a_number_are_two(file):
    rows = ["period,quantity,price", "night 1,9,5", "day 1,9,10"]
    assert prices(solved(file(rows), {"loads": {1: 1}})) == [5, 10]


def test_a_quote_that_is_never_closed_does_not_swallow_the_rows(file):
    with pytest.raises(bidadj.InputError, match="line 3: this is not CSV"):
        solved(file(with_column("remark", ["", '"late', "", "", "", ""])))


def test_a_doubtful_comma_is_found_in_any_row(file):
    rows = ["side\tquantity\tprice", *["sell\t1\t7"] * 30_000, "sell\t3\t41,250"]
    with pytest.raises(bidadj.InputError, match=r"line 30002: .*order_book\.decimal_mark"):
        solved(file(rows))


def test_no_offer_is_under_the_floor_that_the_user_sets(file):
    summary = solved(file([HEADINGS, *ROWS]), {"market": {"price_floor": 12}})
    assert prices(summary) == [12, 30] and "raises 2 offers" in summary["notes"][0]
    assert not solved(file([HEADINGS, *ROWS]), {"market": {"price_floor": 10}})["notes"]


def test_a_merged_cell_gives_each_of_its_rows_its_value(file):
    rows = [["firm", "quantity", "price"], ["a", 5, 1], [None, 5, 2], [None, 5, 3]]
    summary = solved(file(workbook(rows, ["A2:A3"])), {"loads": {1: 12}})
    assert summary["dispatch"] == {"a": 10, "sellers": 2}


def test_another_encoding_gets_a_note_and_has_a_key(file):
    name = file("\n".join([HEADINGS, *ROWS]).replace("north", "東京電力").encode("shift_jis"))
    assert "order_book.encoding" in solved(name)["notes"][0]
    summary = solved(name, encoding="shift_jis")
    assert "東京電力" in summary["dispatch"] and not summary["notes"]
    with pytest.raises(bidadj.InputError, match="is no encoding"):
        solved(name, encoding="rot13")


@pytest.fixture
def costs_met(file):
    """Return the cost, from a second file, that each row of the first meets."""

    def joined(load_rows, cost_rows, first=None, **keys):
        profiles = [
            {"file": file(load_rows, "loads"), "hold": 1, **(first or {})},
            {"file": file(cost_rows, "costs"), **keys},
        ]
        return prices(
            bidadj.solve_opf(one_bus(1, {"cost": {"c": 1}}, load_profile=profiles)).summary
        )

    return joined


def by_hour(form, day="2031-01-15"):
    return ["time,g1 cost", *(f"{day} {hour:02}:00{form},{hour}" for hour in range(24))]


def loads_at(*times, heading="time"):
    return [f"{heading},load", *(f"{time},1" for time in times)]


@pytest.mark.parametrize("zone", ["+01", "+0100", " +01:00", " CET", " UTC+1", " (MEZ)"])
@pytest.mark.parametrize("utc", ["Z", "+00", " UTC", " GMT"])
def test_files_meet_in_utc_however_they_name_their_zones(costs_met, zone, utc):
    loads = loads_at(f"2031-01-15 10:00:00{zone}", f"2031-01-15 11:00:00{zone}")
    assert costs_met(loads, by_hour(utc)) == [9, 10]


def test_a_clock_with_no_zone_meets_one_with_a_zone_only_by_its_key(costs_met):
    loads = loads_at("2031-07-15 10:00+02:00", "2031-07-15 11:00+02:00")
    costs = by_hour("", "2031-07-15")
    with pytest.raises(bidadj.InputError, match=r"load_profile\.time_zone for \S*costs"):
        costs_met(loads, costs)
    assert costs_met(loads, costs, time_zone="UTC") == [8, 9]
    assert costs_met(loads, costs, time_zone="Europe/London") == [9, 10]
    with pytest.raises(bidadj.InputError, match="is no time zone"):
        costs_met(loads, costs, time_zone="../Berlin")


def test_headings_that_name_two_zones_are_not_one_clock(costs_met):
    loads = loads_at("2031-01-15 10:00", "2031-01-15 11:00", heading="Time (CET/CEST)")
    costs = ["time_utc,g1 cost", *by_hour("")[1:]]
    with pytest.raises(bidadj.InputError, match="time_zone"):
        costs_met(loads, costs)
    assert costs_met(loads, costs, {"time_zone": "Europe/Paris"}) == [9, 10]


def test_a_days_value_holds_from_the_local_midnight(costs_met):
    loads = loads_at("2031-01-15 23:00+01:00", "2031-01-16 00:00+01:00")
    assert costs_met(loads, ["date,g1 cost", "2031-01-15,15", "2031-01-16,16"]) == [15, 16]


MONTHLY = {
    "2031-{month:02}-01": {},
    "{end}": {},
    "2031-{month:02}": {},
    "{end:%b %Y}": {},
    "{month:02}/01/2031": {"date_order": "month_first"},
    "1/{month}/2031": {"date_order": "day_first"},
}


@pytest.mark.parametrize(("form", "keys"), MONTHLY.items())
def test_a_months_value_holds_to_its_last_day(costs_met, form, keys):
    ends = pd.date_range("2031-01-01", periods=12, freq="ME").date
    costs = ["date,g1 cost", *(f"{form.format(month=it.month, end=it)},{it.month}" for it in ends)]
    for day, month in ("2031-01-05", 1), ("2031-05-01", 5), ("2031-12-31", 12):
        assert costs_met(loads_at(f"{day} 22:00", f"{day} 23:00"), costs, **keys) == [month] * 2


def test_dates_that_are_days_or_months_are_refused_until_a_key_says(costs_met, file):
    costs = ["date,g1 cost", *(f"{month:02}/01/2031,{month}" for month in range(1, 13))]
    with pytest.raises(bidadj.InputError, match=r"costs: .*load_profile\.date_order"):
        costs_met(loads_at("2031-01-05 10:00", "2031-01-05 11:00"), costs)
    market = one_bus(1, {"cost": {"c": 1}}, load_profile={"file": file(costs), "hold": 1})
    with pytest.raises(bidadj.InputError, match="date_order"):
        bidadj.load(market)
    for order, days in ("day_first", 12), ("month_first", 365):
        scenario = bidadj.load(market, {"load_profile.date_order": order})
        assert bidadj.solve_opf(scenario).summary["overall"]["hours"] == 24 * days


def test_numbered_periods_keep_their_time_of_day(costs_met):
    afternoon = loads_at(*(f"2031-01-15,{n}" for n in range(25, 49)), heading="date,period")
    assert costs_met(afternoon, by_hour(""))[:3] == [12, 12, 13]
    evening = loads_at("2031-01-15,17", "2031-01-15,18", heading="date,hour")
    with pytest.raises(bidadj.InputError, match="time_marks"):
        costs_met(evening, by_hour(""))
    assert costs_met(evening, by_hour(""), {"time_marks": "start"}) == [17, 18]
    assert costs_met(evening, by_hour(""), {"time_marks": "end"}) == [16, 17]


def test_a_day_of_25_numbered_hours_meets_a_clock_only_in_a_zone(costs_met):
    loads = loads_at(*(f"2031-10-26,{n}" for n in range(1, 26)), heading="date,hour")
    hours = pd.date_range("2031-10-26", periods=25, freq="h", tz="Europe/Madrid")
    costs = ["time,g1 cost", *(f"{time:%Y-%m-%d %H:%M},{at + 1}" for at, time in enumerate(hours))]
    with pytest.raises(bidadj.InputError, match="clocks seem to change"):
        costs_met(loads, costs)
    zone = {"time_zone": "Europe/Madrid"}
    assert costs_met(loads, costs, zone, **zone) == [*range(1, 26)]
    assert costs_met(loads, ["date,g1 cost", "2031-10-26,5", "2031-10-27,6"]) == [5] * 25


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2031-03-09", [1, 2, *range(4, 25)]),
        ("2031-03-09", range(1, 24)),
        ("2031-03-09", [f"{hour:02}:00" for hour in (1, 2, *range(4, 25))]),
        ("2031-03-09", [f"{hour:02}:00" for hour in (1, *range(3, 25))]),
        ("2031-11-02", [1, 2, "2X", *range(3, 25)]),
        ("2031-11-02", [1, 2, *range(2, 25)]),
        ("2031-11-02", [f"{hour:02}:00" for hour in (1, 2, *range(2, 25))]),
        ("2031-11-02", [f"{hour:02}:00" for hour in (1, *range(1, 25))]),
        ("2031-11-03", [f"{hour % 24:02}:00" for hour in range(1, 25)]),
    ],
)
def test_each_way_to_name_the_hours_as_clocks_change_meets_utc(costs_met, day, hours):
    loads = loads_at(*(f"{day},{hour}" for hour in hours), heading="date,Hour Ending")
    times = pd.date_range(day, periods=25, freq="h", tz="America/Chicago").tz_convert("UTC")
    costs = ["time,g1 cost", *(f"{time},{at + 1}" for at, time in enumerate(times))]
    assert costs_met(loads, costs, {"time_zone": "America/Chicago"}) == [*range(1, len(hours) + 1)]


@pytest.mark.parametrize(
    ("zone", "hour"), [("UTC+1", 11), ("GMT+02:00", 10), ("UTC-5", 17), ("UTC", 12)]
)
def test_an_offset_in_a_heading_is_the_files_zone(costs_met, zone, hour):
    loads = loads_at("2031-01-15 12:00", "2031-01-15 13:00", heading=f"time ({zone})")
    for keys in ({}, {"time_zone": "Asia/Tokyo"}):
        assert costs_met(loads, by_hour("Z"), keys) == [hour, hour + 1]


def test_weeks_that_are_named_by_their_ends_and_months_by_two_columns(costs_met):
    loads = loads_at("2031-01-26", "2031-01-27", "2031-02-01", heading="date")
    weeks = ["Week Ending,g1 cost", "2031-01-26,1", "2031-02-02,2", "2031-02-09,3"]
    assert costs_met(loads, weeks, {"minutes": 1440}) == [1, 2, 2]
    months = ["year,month,g1 cost", "2031,1,1", "2031,2,2"]
    assert costs_met(loads, months, {"minutes": 1440}) == [1, 1, 2]


def test_fridays_price_holds_over_the_weekend_only_if_gaps_says_so(costs_met):
    costs = ["date,g1 cost", *(f"2031-01-{day},{day}" for day in (15, 16, 17, 20, 21))]
    loads = loads_at("2031-01-19 23:00", "2031-01-20 00:00")
    with pytest.raises(bidadj.InputError, match="gaps: previous"):
        costs_met(loads, costs)
    assert costs_met(loads, costs, gaps="previous") == [17, 20]


@pytest.mark.parametrize("ends", [("01-31", "02-28", "06-30"), ("02-01", "03-01", "07-01")])
def test_dates_that_end_the_periods_give_their_lengths(file, ends):
    rows = [f"2031-0{at + 1}-01,2031-{end},1" for at, end in enumerate(ends)]
    profile = {"file": file(["start,end,load", *rows]), "hold": 1}
    found = bidadj.solve_opf(one_bus(1, {"cost": {"c": 1}}, load_profile=profile)).stretches
    assert (found.hours / 24).tolist() == [31, 28, 122]


def test_clock_times_with_no_date_are_averaged_like_others(costs_met):
    costs = ["time,g1 cost", "00:00,1", "00:30,3", "01:00,5", "01:30,7"]
    assert costs_met(loads_at("00:00", "01:00"), costs) == [2, 6]


def test_a_date_cell_does_not_hide_the_time_beside_it(file):
    day = datetime.datetime(2031, 1, 15)
    rows = [["Date", "Period", "load"], *([day, n + 1, 100] for n in range(48))]
    market = one_bus(1, {"cost": {"c": 1}}, load_profile={"file": file(workbook(rows)), "hold": 1})
    summary = bidadj.solve_opf(market).summary
    assert summary["overall"]["energy"] == 2400
    assert summary["stretches"][1]["time"] == "2031-01-15 period 2"


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        (["time,load", "2031-01-31 23:30,1", "2031-01-32 00:00,1"], {}, "line 3: the time is 2031"),
        (["time,load", "00:00,1", "#N/A,1", "01:00,1"], {}, "line 3: the time is #N/A"),
        (["date,hour,load", "2031-01-15,1,1", "2031-01-15,#REF!,1"], {}, "the time is #REF!"),
        (["date,load", "13/01/2031,1", "01/14/2031,1"], {}, "line 3: 01/14/2031 is no date"),
        (["date,g1 max,load", "2031-01-15,5,1", "2031-01-15,5,1"], {}, "comes twice"),
        (["hour,load", "1,5", "2,5", "Total,10", "Average,5"], {}, "line 4: the time is Total"),
        (["date,load", "24/01/15,1", "24/01/16,1", "24/01/17,1"], {}, "Write their years in full"),
        (["time,load", "00:00,#DIV/0!"], {}, "#DIV/0!, which is not a number"),
        (
            ["date,TradingPeriod,MW", "2031-01-15,1,1", "2031-01-15,2,1"],
            {"columns": {"MW": "load"}},
            "is the column TradingPeriod part of the time?",
        ),
    ],
)
def test_a_profiles_time_that_cannot_be_trusted_is_refused(file, rows, keys, message):
    profile = {"file": file(rows), "hold": 1, **keys}
    with pytest.raises(bidadj.InputError) as refusal:
        bidadj.load(one_bus(1, {"cost": {"c": 1}}, load_profile=profile))
    assert message in str(refusal.value)


def test_a_gap_is_filled_from_the_time_before_it_in_any_order(file):
    rows = ["time,load", "2031-01-15 07:00,9", "2031-01-15 06:00,#N/A", "2031-01-15 05:00,2"]
    profile = {"file": file(rows), "hold": 1, "gaps": "previous"}
    found = bidadj.solve_opf(one_bus(1, {"cost": {"c": 1}}, load_profile=profile)).stretches
    assert found.load.tolist() == [9, 2, 2]


@pytest.mark.parametrize("cell", ["#N/A", "#DIV/0!", "#VALUE!", "N/A", "NaN"])
@pytest.mark.parametrize("row", ["gas,1,0,{},80", "gas,1,0,50,{}"])
def test_an_error_cell_is_never_a_cost_or_a_maximum(file, cell, row):
    units = file(["name,bus,a,c,max", "coal,1,0,20,80", row.format(cell)])
    with pytest.raises(bidadj.InputError, match=f"line 3: (c|max) is {cell}"):
        bidadj.load({"generators": units, "loads": {1: 100}})


def test_an_empty_cost_gets_a_note(file):
    units = file(["name,bus,a,c", "coal,1,0.1,", "gas,1,0,"])
    (note,) = bidadj.load({"generators": units, "loads": {1: 9}}).notes
    assert note.endswith("line 3 gives no number for c, so it has its default")


def test_a_row_of_totals_is_no_unit_but_a_unit_may_be_called_total(file):
    rows = ["name,bus,c,max", "coal,1.0,20,80", "gas,1.0,50,40"]
    with pytest.raises(bidadj.InputError, match="line 4: this row adds up the others"):
        bidadj.load({"generators": file([*rows, "Total,1.0,70,120"]), "loads": {1: 130}})
    market = {"generators": file([*rows, "Total,1.0,60,30"]), "loads": {1: 130}}
    assert bidadj.solve_opf(market).summary["prices"] == {"1": 60}


@pytest.mark.parametrize("nobody", ["N/A", "#N/A", "-", "NA"])
def test_units_of_no_firm_are_not_one_firm(file, nobody):
    units = file(["name,bus,firm,c", f"coal,1,{nobody},20", f"gas,1,{nobody},50"])
    assert [*bidadj.load({"generators": units, "loads": {1: 9}}).firms] == ["coal", "gas"]
    book = file(["unit,firm,quantity,price", f"coal,{nobody},9,20", f"gas,{nobody},9,50"])
    assert [*bidadj.load({"order_book": book}).firms] == ["coal", "gas"]


def test_another_file_for_a_table_keeps_its_keys_and_the_scenarios_changes(file):
    first = file(["name,bus,firm,MW,c", "a,1,X,100,20", "b,1,X,100,40"], "first")
    second = file(["name,bus,firm,MW,c", "a,1,X,100,25", "b,1,Y,100,55"], "second")
    market = {"generators": {"file": first, "columns": {"MW": "max"}}, "loads": {1: 150}}
    changes = {"generators.a.cost.c": 20, "generators.file": second}
    summary = bidadj.solve_opf(bidadj.load(market, changes)).summary
    assert (summary["prices"], summary["cost"]) == ({"1": 55}, approx(2000 + 50 * 55))
    assert [*summary["accounts"]["firms"]] == ["X", "Y"]


def test_times_that_pandas_puts_in_1900_stay_dates():
    times = pd.date_range("1900-03-04", periods=2, freq="30min")  # as it parses times with no year
    profile = {"file": pd.DataFrame({"load": 1}, times), "hold": 1}
    found = bidadj.solve_opf(one_bus(1, {"cost": {"c": 1}}, load_profile=profile)).stretches
    assert (found.time[1], found.hours.tolist()) == ("1900-03-04 00:30", [0.5, 0.5])


def test_an_hour_that_a_workbook_holds_as_24_00_ends_its_day(costs_met):
    hours = [*map(datetime.time, range(1, 24)), datetime.datetime(1900, 1, 1)]
    rows = [["date", "Hour Ending", "load"], *(["2031-01-15", hour, 1] for hour in hours)]
    costs = ["time,g1 cost", *(f"2031-01-15 {hour:02}:00,{hour + 1}" for hour in range(24))]
    assert costs_met(workbook(rows), costs) == [*range(1, 25)]


def test_an_agent_sees_the_hour_of_a_serial_date(file):
    profile = {"file": file(["time,load", "48147,1", "48147.25,1"]), "hold": 1}
    timeline = bidadj.load(one_bus(1, {"cost": {"c": 1}}, load_profile=profile)).timeline
    assert SIGNALS["time"](timeline, solving.solved(timeline, 1)) == 6
