"""The shapes in which real bids are published: each gives the book of its single offers."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import brentq
from support import ROOT, in_one_line, seeds

import bidadj

BANDS = {"MW*": "quantity", "P*": "price"}
TOTALS = {"MW*": "cumulative", "P*": "price"}


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(text, name="book.csv"):
    Path(name).write_text("\n".join(line.strip() for line in text.strip().splitlines()) + "\n")
    return name


def market(book, load=0, **keys):
    book = written(book) if isinstance(book, str) and "\n" in book else book
    return {"order_book": {"file": book, **keys}} | ({"loads": {1: load}} if load else {})


def periods(book, load=0, **keys):
    return bidadj.solve_opf(market(book, load, **keys)).stretches


def prices(book, load=0, **keys):
    return list(periods(book, load, **keys).competitive_price)


def refusal(book, load=0, **keys):
    with pytest.raises(bidadj.InputError) as error:
        bidadj.load(market(book, load, **keys))
    return str(error.value)


def test_bands_are_paired_by_their_numbers_and_a_unit_may_have_several_columns():
    book = """
        Owner,Node,Set,Day,Period,P10,MW2,MW10,P2
        A,N1,1,12/12/2031,1,35,50,40,0
        B,N1,2,12/12/2031,1,80,30,60,10
        A,N1,1,12/12/2031,2,35,50,10,0
        B,N1,2,12/12/2031,2,80,30,60,10
        C,N2,1,12/12/2031,2,,0,,-500"""
    others = {"Day": "time", "Period": "time", "Owner": "firm", "Node": "unit", "Set": "unit"}
    each = {"MW2": "quantity", "MW10": "quantity", "P2": "price", "P10": "price"}
    for bands in (BANDS, each):
        assert prices(book, 100, columns=bands | others, minutes=30) == [35, 80]
    scenario = bidadj.load(market(book, 100, columns=BANDS | others))
    assert scenario.generators == ("N1 1", "N1 2")


def test_running_totals_in_a_row_are_steps_or_slopes_and_may_be_padded():
    book = """
        unit,MW1,P1,MW2,P2,MW3,P3,MW4,P4
        a,0,-250,100,-250,200,20,0,0
        b,0,10,100,30,,,,"""
    assert prices(book, 250, columns=TOTALS) == [30]
    assert prices(book, 250, columns=TOTALS, curves="sloped") == approx([20])
    sloped = periods(book, 275, columns=TOTALS, curves="sloped").iloc[0]
    assert sloped.competitive_price == approx(25)
    assert sloped.optimal_cost == approx(-250 * 100 - 115 * 100 + 17.5 * 75)


def test_one_column_of_running_totals_holds_both_sides():
    book = """
        price,volume,side
        -500,900,sell
        25,900,sell
        25,1800,sell
        4000,1800,sell
        -500,1600,buy
        45,1600,buy
        45,1400,buy
        4000,1400,buy"""
    row = periods(book, columns={"volume": "cumulative"}).iloc[0]
    assert (row.served, row.competitive_price) == (1600, 25)
    assert "map it to cumulative" in refusal(book, columns={"volume": "cumulative_sell"})

    def notes(book):
        return str(bidadj.load(market(book, columns={"volume": "quantity"})).notes)

    assert "look like running totals" in notes(book)
    assert "running totals" not in notes(book.replace("25,1800", "25,100"))


@pytest.mark.parametrize("seed", seeds(range(12), quick=3))
def test_sloped_curves_clear_where_they_cross(seed):
    random = np.random.default_rng(seed)
    price = np.r_[-10, np.sort(random.choice(np.arange(0, 200, 5), 8, replace=False)), 500]
    sell = random.choice([0, 50, 100], 10).cumsum() + np.arange(10)
    buy = 100 + random.choice([0, 50, 100], 10)[::-1].cumsum()[::-1]
    sell[-1] += 200
    book = pd.DataFrame({"price": price, "cumulative_sell": sell, "cumulative_buy": buy})
    crossing = brentq(lambda p: np.interp(p, price, sell - buy), -10, 500)
    row = periods(book.sample(frac=1, random_state=seed), curves="sloped").iloc[0]
    assert row.competitive_price == approx(crossing, abs=1e-6)
    assert row.served == approx(np.interp(crossing, price, sell))


def test_a_sloped_unit_keeps_its_pieces_in_any_firm():
    book = "unit,MW1,P1,MW2,P2\na,50,0,100,20\nb,0,10,100,30"
    keys = market(book, 100, columns=TOTALS, curves="sloped")
    assert bidadj.load(keys).units_of_firms == {"a": ["a", "a slope 1"], "b": ["b", "b slope 1"]}
    merged = bidadj.load(keys | {"firms": {"both": ["a", "b"]}})
    assert merged.units_of_firms == {"both": ["a", "a slope 1", "b", "b slope 1"]}


def test_a_negative_quantity_buys_only_if_that_is_said():
    book = "quantity,price\n-150,3000\n100,20\n100,40"
    row = periods(book, sides="signed").iloc[0]
    assert (row.served, row.competitive_price) == (150, 40)
    assert "set order_book.sides to signed" in refusal(book)
    assert prices("MW1,P1,MW2,P2\n-150,3000,100,20\n100,40,,", sides="signed", columns=BANDS) == [
        40
    ]


def test_a_limit_cuts_a_units_dearest_bands():
    wide = "unit,most,MW1,P1,MW2,P2\na,60,50,20,50,10\nb,,100,90,0,0"
    long = "unit,most,quantity,price\na,60,50,20\nb,,100,90\na,60,50,10"
    for book, bands in ((wide, BANDS), (long, {})):
        row = periods(book, 80, columns=bands | {"most": "limit"}).iloc[0]
        assert (row.competitive_price, row.optimal_cost) == (90, 500 + 200 + 20 * 90)
    assert prices(long.replace("most", "limit"), 80) == [20]  # it may as well be a price
    sloped = "unit,most,MW1,P1,MW2,P2\na,50,0,0,100,100\nb,,100,90,,"
    row = periods(sloped, 80, columns=TOTALS | {"most": "limit"}, curves="sloped").iloc[0]
    assert row.optimal_cost == approx(50 * 25 + 30 * 90)
    bids = "unit,most,side,quantity,price\nt,30,buy,20,15\nt,30,buy,20,50\na,,sell,100,10"
    assert list(periods(bids, columns={"most": "limit"}).served) == [30]


QUARTERS = [f"2031-10-01 00:{minute:02}" for minute in (0, 15, 30, 45)] + ["2031-10-01 01:00"]


@pytest.mark.parametrize("form", ["dated", "clock", "range", "numbered"])
def test_an_order_stands_in_each_period_until_its_end(form):
    rows = [(0, 3, "sell", 100, 10), *((n, n + 1, "sell", 100, 90) for n in range(4))]
    rows += [(n, n + 1, "buy", 80 + n, 500) for n in range(4)]
    book = pd.DataFrame(rows, columns=["time", "to", "side", "quantity", "price"])[::-1]
    keys = {"columns": {"to": "end"}}
    if form == "numbered":
        book["time"], keys["minutes"] = book.time + 1, 15
    else:
        times = np.array([each if form == "dated" else each[-5:] for each in QUARTERS])
        book["time"], book["to"] = times[book.time], times[book.to]
    if form == "range":
        book["time"], keys = book.time + " - " + book.pop("to"), {}
    found = periods(book, **keys)
    assert list(found.competitive_price) == [10, 10, 10, 90] and list(found.hours) == [0.25] * 4
    assert list(found.served) == [80, 81, 82, 83]


def test_time_that_only_long_orders_cover_is_a_period_too():
    book = """
        start,end,side,quantity,price
        2031-10-01 00:00,2031-10-01 03:00,sell,100,10
        2031-10-01 00:00,2031-10-01 03:00,buy,50,500
        2031-10-01 01:00,2031-10-01 01:30,buy,70,60"""
    found = periods(book, columns={"start": "time"})
    assert list(found.hours) == [1, 0.5, 1.5] and list(found.competitive_price) == [10, 60, 10]
    found = periods(book, columns={"start": "time", "end": "end"}, minutes=30)
    assert list(found.competitive_price) == [10, 10, 60, 10, 10, 10]


@pytest.mark.parametrize("day, hours", [("2031-03-30", 23), ("2031-10-26", 25), ("2031-06-01", 24)])
def test_an_order_for_a_day_covers_all_its_hours_when_clocks_change(day, hours):
    starts = pd.date_range(day, periods=hours + 1, freq="h", tz="Europe/Berlin")
    rows = [(start, end, "buy", 50, 500) for start, end in pairwise(starts)]
    rows += [(starts[0], starts[-1], "sell", 100, 10), (starts[0], starts[2], "sell", 100, 5)]
    book = pd.DataFrame(rows, columns=["time", "end", "side", "quantity", "price"])
    found = periods(book)
    assert list(found.competitive_price) == [5, 5] + [10] * (hours - 2) and set(found.hours) == {1}


def test_several_files_are_one_book_and_are_saved_with_it(cli):
    written("time,side,quantity,price\n2031-01-02,sell,100,45\n2031-01-02,buy,60,500", "b[1].csv")
    written("Price,time,side,quantity\n20,2031-01-01,sell,100\n500,2031-01-01,buy,60", "b[2].csv")
    assert prices(["b[1].csv", "b[2].csv"]) == prices("b[*].csv") == [20, 45]
    assert prices([pd.read_csv("b[1].csv"), pd.read_csv("b[2].csv")]) == [20, 45]
    written('order_book: "b[*].csv"', "m.yaml")
    assert "and 1 more file" in in_one_line(cli("opf", "m.yaml", "--out", "o").stderr)
    for name in ("b[1].csv", "b[2].csv"):
        Path(name).unlink()
    assert list(bidadj.solve_opf("o/scenario.yaml").stretches.competitive_price) == [20, 45]
    cli("report", "o")


def test_a_sweep_keeps_the_files_that_a_pattern_found(cli):
    for name, price in (("a1", 10), ("a2", 20), ("b1", 30), ("b2", 40)):
        written(f"unit,quantity,price\n{name},50,{price}", f"{name}.csv")
    written(
        "order_book: {file: a*.csv}\nloads: {1: 70}\nvariants: {b: {order_book.file: b*.csv}}",
        "m.yaml",
    )
    cli("sweep", "m.yaml", "--vary", "order_book.file=a*.csv,b*.csv", "--jobs", 1, "--out", "o")
    for name in ("a1", "a2", "b1", "b2"):
        Path(f"{name}.csv").unlink()
    assert cli("run", "o", "--row", 2, "--json").json["optimum"]["prices"] == {"1": 40}
    assert bidadj.solve_opf(bidadj.load("o/scenario.yaml", {"variant": "b"})).cost == 2300


@pytest.mark.parametrize(
    "book, keys, words",
    [
        ("MW1,P1,MW2,P2\n5,1,5,2\n5,1,7,", {"columns": BANDS}, "line 3: MW2 is 7, but that band"),
        ("MW1,P1,MW2,P2\n5,1,#N/A?,2", {"columns": BANDS}, "line 2: MW2 is #N/A?, which is not a"),
        ("MW1,P1,MW2,P2\n5,1,NA,NA\n5,1,#N/A,2", {"columns": BANDS}, "line 3: MW2 is #N/A"),
        ("unit,m,quantity,price\na,n/a,5,1", {"columns": {"m": "limit"}}, "the limit is n/a"),
        ("MW1,P1,MW2,P2\n9,1,5,2", {"columns": TOTALS}, "line 2: MW2 is 5, but a running total"),
        ("MW1,P1,MW2,P2\n9,1,0,2", {"columns": TOTALS}, "cannot fall from 9"),
        ("MW1,P1,MW2,P2\n5,9,8,2", {"columns": TOTALS, "curves": "sloped"}, "P2 is 2 after 9"),
        ("MW1,P1,MW2,P3\n5,1,5,2", {"columns": BANDS}, "P3 has no column of quantity"),
        ("MW1,price,MW2\n5,1,5", {"columns": {"MW*": "quantity"}}, "no way to pair 2 columns"),
        ("unit,MW1,P1,MW2,P2\na,5,1,5,2", {}, '{"MW*": price}, where * is a band'),
        ("quantity,price\n5,1", {"curves": "sloped"}, "map them to cumulative"),
        ("side,quantity,price\nsell,5,1", {"sides": "signed"}, "has a column of side"),
        ("quantity,price\n5,1", {"sides": "signs"}, "Write signed, or the file's words"),
        (
            "unit,m,quantity,price\na,5,5,1\na,6,5,2",
            {"columns": {"m": "limit"}},
            "line 3: the limit",
        ),
        ("unit,m,quantity,price\na,-5,5,1", {"columns": {"m": "limit"}}, "line 2: the limit is -5"),
        (
            "time,e,quantity,price\n9:00,soon,5,1",
            {"columns": {"e": "end"}},
            "line 2: the end is soon",
        ),
        ("period,e,quantity,price\n3,2,5,1", {"columns": {"e": "end"}}, "before it starts"),
        ("period,e,quantity,price\n1,2,5,1", {"columns": {"e": "end"}}, "Set order_book.minutes"),
        (
            "time,e,quantity,price\n2031-01-02 09:00,2031-01-01 10:00,5,1",
            {"columns": {"e": "end"}},
            "line 2: this order does not end after it starts",
        ),
    ],
)
def test_a_fault_is_named_with_its_row(book, keys, words):
    assert words in refusal(book, **keys)


def test_files_that_do_not_belong_together_are_refused():
    written("quantity,price,firm\n5,1,a", "a.csv")
    written("quantity,price,owner\n5,1,b", "b.csv")
    written("quantity,price,firm\n5,1,a", "copy.csv")
    written("quantity;price;firm\n5;1;a", "d.csv")
    written("quantity,price,firm\n5,1,a\n5,x,a", "e.csv")
    assert "lacks the column firm and has the column owner" in refusal(["a.csv", "b.csv"])
    assert "copy.csv is the same as a.csv" in refusal(["a.csv", "copy.csv"])
    assert "d.csv is not separated as a.csv is" in refusal(["a.csv", "d.csv"])
    assert "e.csv, line 3: the price is x" in refusal(["a.csv", "e.csv"])
    assert "no file fits z*.csv" in refusal("z*.csv")


def test_the_limits_count_every_file_and_band(monkeypatch):
    for name, price in (("a", 1), ("b", 2)):
        written(f"MW1,P1,MW2,P2\n5,{price},5,9\n6,1,5,9", f"{name}.csv")
    with monkeypatch.context() as patch:
        patch.setattr("bidadj.formats.order_book.layout.MOST_ROWS", 7)
        assert "over 7 bands" in refusal("*.csv", columns=BANDS)
    with monkeypatch.context() as patch:
        patch.setattr("bidadj.formats.order_book.periods.MOST_STEPS_IN_ALL", 7)
        assert "has 8 offers" in refusal("*.csv", columns=BANDS)
    monkeypatch.setattr("bidadj.formats.order_book.book.MOST_MEGABYTES", 40 / 2**20)
    assert "MB of files in all" in refusal("*.csv", columns=BANDS)


@pytest.mark.parametrize("seed", seeds(range(30), quick=5))
def test_every_shape_of_one_book_clears_alike(seed):
    random = np.random.default_rng(seed)
    keys = [(f"2031-05-01 0{hour}:00", f"u{unit}") for hour in (4, 5, 6) for unit in range(4)]
    sizes = random.choice([0, 10, 20, 50], (len(keys), 3)) + np.array([5, 0, 0])
    asks = np.sort(random.choice([-5, 1, 10, 10, 20, 35], sizes.shape), axis=1)
    names = pd.DataFrame(keys, columns=["time", "unit"])

    def wide(sizes):
        bands = {f"MW{n}": sizes[:, n] for n in range(3)} | {f"P{n}": asks[:, n] for n in range(3)}
        return names.assign(**bands)

    def long(sizes):
        return names.loc[names.index.repeat(3)].assign(MW=sizes.ravel(), price=asks.ravel())

    def cleared(book, **keys):
        if isinstance(book, pd.DataFrame):
            book = book.sample(frac=1, random_state=seed).reset_index(drop=True)
        found = periods(book, 20, **keys)
        return found[["competitive_price", "optimal_cost"]].to_numpy()

    right = cleared(long(sizes), columns={"MW": "quantity"})
    assert cleared(wide(sizes), columns=BANDS) == approx(right)
    assert cleared(wide(sizes.cumsum(axis=1)), columns=TOTALS) == approx(right)
    assert cleared(long(sizes.cumsum(axis=1)), columns={"MW": "cumulative"}) == approx(right)
    padded = wide(sizes + np.array([0, 0, 30])).assign(most=sizes.sum(axis=1))
    assert cleared(padded, columns=BANDS | {"most": "limit"}) == approx(right)
    for unit, rows in wide(sizes).groupby("unit"):
        rows.to_csv(f"{unit}.csv", index=False)
    assert cleared("u*.csv", columns=BANDS) == approx(right)


def recipe(language, word):
    files = sorted((ROOT / "examples" / "books").glob(f"*.{language}"))
    return next(each for each in (file.read_text("utf-8") for file in files) if word in each)


def test_the_manuals_scenario_reads_offers_in_the_form_of_new_zealands():
    headings = "Company,Grid_Injection_Point,Station,Unit,Trading_Date,Trading_Period,Max_Output,"
    headings += "Max_Ramp_Up_Rate,Band1_Power,Band1_Price,Band2_Power,Band2_Price,Created_Date"
    for period, most in ((35, 4000), (36, 3000)):
        rows = f"""
            AAAA,ONE2201 ,ONE,0,13/12/2031,{period},{most},999,2500,0,1500,40,12/12/2031 06:06:50
            BBBB,ONE2201 ,TWO,0,13/12/2031,{period},9000,999,2000,10,2000,75,12/12/2031 09:00:00"""
        written(headings + rows, f"nz_offers_{period}.csv")
    found = bidadj.solve_opf(written_as_is(recipe("yaml", "nz_offers"))).stretches
    assert list(found.competitive_price) == [40, 75] and list(found.hours) == [0.5, 0.5]


def written_as_is(text):
    Path("recipe.yaml").write_text(text, "utf-8")
    return "recipe.yaml"


def test_the_manuals_scenario_reads_curves_in_the_form_of_ercots():
    pairs = ",".join(f'"SCED1.Curve.MW{n}","SCED1.Curve.Price{n}"' for n in range(1, 12))
    curve = "0,-250,100,-250,100,10,200,20,200,9000" + ",0,0" * 6
    rows = [f'2031-05-05 0{hour}:00:00,"A_CC1","CCGT90",{curve}' for hour in (0, 1)]
    written("\n".join([f'"Time","Resource.Name","Resource.Type",{pairs}', *rows]), "ercot_sced.csv")
    written('"Time","Demand"\n2031-05-05 00:00:00,150\n2031-05-05 01:00:00,180', "ercot_demand.csv")
    found = bidadj.solve_opf(written_as_is(recipe("yaml", "ercot_sced"))).stretches
    assert list(found.competitive_price) == approx([15, 18])


def test_the_manuals_recipe_joins_tables_in_the_form_of_aemos():
    units = pd.DataFrame({"DUID": ["COAL1", "GAS1", "SNOWYP", "COAL1"], "BIDTYPE": "ENERGY"})
    units.loc[3, "BIDTYPE"], when = "RAISEREG", "2031/01/01 00:05:00"
    tables = {
        "BIDDAYOFFER_D": units.assign(PRICEBAND1=[-900, 60, 1, 2], PRICEBAND2=[30, 300, 2, 3]),
        "BIDPEROFFER_D": units.assign(BANDAVAIL1=50, BANDAVAIL2=50, INTERVAL_DATETIME=when),
        "DISPATCHLOAD": units[["DUID"]][:3].assign(
            SETTLEMENTDATE=when, AVAILABILITY=[70, 100, 100], TOTALCLEARED=[70, 10, 90]
        ),
    }
    for name, table in tables.items():
        table.astype(str).to_parquet(f"{name}.parquet")
    exec(recipe("py", "BIDDAYOFFER"), names := {})
    assert list(names["results"].stretches.competitive_price) == [60]


def long_orders(*spans, **keys):
    rows = [(*span, f"u{n}", 100, 10 * n) for n, span in enumerate(spans, 1)]
    book = pd.DataFrame(rows, columns=["time", "end", "unit", "quantity", "price"])
    return periods(book, 50, **keys)


def test_orders_that_all_start_at_midnight_end_when_they_say():
    night = "2031-05-01 00:00"
    for early, late in (("2031-05-01 01:00", "2031-05-01 04:00"), ("01:00", "04:00")):
        found = long_orders((night, early), (night, late))
        assert list(found.hours) == [1, 3] and found.time[1] == "2031-05-01 01:00"
    assert list(long_orders((night, "2031-05-02 00:00")).hours) == [24]
    assert list(long_orders(("2031-05-01", "2031-05-02")).hours) == [48]  # its last day


@pytest.mark.parametrize(
    "start, end, hours",
    [
        ("10-26 01:00", "10-26 04:00", 4),
        ("03-30 01:00", "03-30 04:00", 2),
        ("10-25 06:00", "10-26 06:00", 25),
    ],
)
def test_a_lone_order_lasts_longer_or_shorter_when_clocks_change(start, end, hours):
    span = f"2031-{start}", f"2031-{end}"
    assert list(long_orders(span, time_zone="Europe/Berlin").hours) == [hours]
    with_offsets = tuple(str(pd.Timestamp(each, tz="Europe/Berlin")) for each in span)
    assert list(long_orders(with_offsets).hours) == [hours]


def test_a_profile_that_is_finer_than_long_orders_gets_a_note():
    written("time,load\n2031-05-01 08:00,50\n2031-05-01 09:00,150", "load.csv")
    book = "time,end,quantity,price\n2031-05-01 08:00,2031-05-01 10:00,200,10"

    def solved(**keys):
        return bidadj.solve_opf(market(book, **keys) | {"load_profile": {"file": "load.csv"}})

    assert "takes the mean" in str(solved().summary["notes"])
    cut = solved(columns={"end": "end"}, minutes=60)
    assert list(cut.stretches.load) == [50, 150] and "the mean" not in str(cut.summary["notes"])


def test_a_period_that_two_files_repeat_is_refused():
    written("period,firm,quantity,price\n1,a,5,1\n2,a,5,1\n2,b,6,2", "a.csv")
    written("period,firm,quantity,price\n2,b,6,2\n2,a,5,1\n3,a,5,1", "b.csv")
    written("period,firm,quantity,price\n1,c,5,1\n2,a,5,1", "c.csv")
    assert "b.csv, line 2: this period's offers are also those from a.csv" in refusal(
        ["a.csv", "b.csv"]
    )
    assert prices(["a.csv", "c.csv"], 8) == [1, 1]


def test_two_units_whose_cells_join_to_one_name_are_refused():
    book = "x,y,quantity,price\na b,c,5,1\na,b c,5,2"
    assert "line 3: its cells name a b c" in refusal(book, columns={"x": "unit", "y": "unit"})


def test_a_max_cuts_a_units_offers_and_never_adds_to_them():
    keys = market("unit,quantity,price\na,100,10\nb,100,50", 120)

    def sold(**changes):
        summary = bidadj.solve_opf(keys | changes).summary
        return summary["dispatch"]["a"], "plays no part" in str(summary["notes"])

    assert sold(generators=[{"name": "a", "max": 60}]) == (60, False)
    assert sold(load_profile={"file": written("a max\n500", "p.csv")}) == (100, False)
    assert sold(events=[{"at": 1, "generator": "a", "cost": {"c": 99}}]) == (100, True)
    sloped = market("unit,MW1,P1,MW2,P2\na,0,0,9,9", 5, columns=TOTALS, curves="sloped")
    with pytest.raises(bidadj.InputError, match="whose sloped curve is several units"):
        bidadj.load(sloped | {"generators": [{"name": "a", "max": 6}]})


def test_the_best_offers_of_a_sloped_book_replay(cli):
    book = "unit,MW1,P1,MW2,P2,MW3,P3,MW4,P4\na,20,5,20,8,40,8,80,25\nb,10,2,10,9,30,9,90,45"
    keys = market(book, 70, columns=TOTALS, curves="sloped") | {"market": {"price_cap": 100}}
    bidadj.market_power(keys, out="o")
    assert all(
        each["met"] for each in cli("run", "o/best_offers.yaml", "--json").json["expectations"]
    )


def test_a_column_that_may_say_when_an_order_lapses_is_asked_about():
    book = "time,valid until,quantity,price\n08:00,10:00,50,10\n09:00,11:00,50,20"
    assert "is the column valid until when each order stops delivering" in refusal(book, 40)
    assert prices(book, 40, columns={"valid until": "end"}) == [10, 10, 20]
    assert prices(book, 40, columns={"valid until": "ignore"}) == [10, 20]
