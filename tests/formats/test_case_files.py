"""Each form that MATPOWER files take gives the clean result, or a refusal with its line."""

import io
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.io import savemat

import bidadj

CASE = """\
function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
\t10 3 0 0 0 0 1 1 0 0 1 1.1 0.9;
\t20 2 0 0 0 0 1 1 0 0 1 1.1 0.9;
\t35 1 90 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
\t10 0 0 Inf -Inf 1 100 1 200 0;
\t20 0 0 Inf -Inf 1 100 1 200 0;
];
mpc.branch = [
\t10 20 0.01 0.1 0 0 0 0 0 0 1 -360 360;
\t20 35 0.01 0.1 0 0 0 0 0 0 1 -360 360;
\t10 35 0.01 0.1 0 50 0 0 0 0 1 -360 360;
];
mpc.gencost = [
\t2 0 0 3 0 10 0 0;
\t2 0 0 3 0 20 0 0;
];
"""
LIMITED = "0.1 0 50 0 0 0 0 1 -360 360"
DEAR = "2 0 0 3 0 20 0 0"
# Line 10-35 carries 30 MW and a third of g1's output, so g1 gives 60 MW and g2 gives 30.
CLEAN = 60 * 10 + 30 * 20


def cost_with_g1_at(output):
    return 10 * output + 20 * (90 - output)


@pytest.fixture
def solve(tmp_path):
    def solved(content, name="grid.m"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return bidadj.solve_opf(tmp_path / name).cost

    return solved


@pytest.mark.parametrize(
    "content",
    [
        CASE,
        CASE.replace(" 90 ", " 270/3 ").replace(" 50 ", " 100/sqrt(4) ").replace("200", "2e2"),
        CASE.replace(" 90 0 ", " 100 - 10 -0 "),
        CASE.replace("0 0", "0,0").replace("1 1", "1, 1"),
        CASE.replace("0.9;", "0.9").replace("360;", "360"),
        CASE.replace(";\n\t", "; ").replace("[\n", "["),
        CASE.replace(" 90 ", " ... the load\n 90 "),
        CASE + "%{\nmpc.bus(3, 3) = 5;\n%}\n% mpc.baseMVA = 1;\n",
        CASE.replace("\t35 1", "%\t35 1 70 0 0 0 1 1 0 230 1 1.1 0.9;\n\t35 1"),
        (CASE + "% Köln\n").encode("latin-1"),
        CASE.replace("\n", "\r\n").encode("utf-8-sig"),
        CASE.replace(" ", "\xa0"),
        CASE.replace("mpc", "grid") + "end\n",
        CASE.replace("mpc.", "").replace("mpc =", "[baseMVA, bus, gen, branch, gencost] ="),
        CASE + "mpc.bus_name = {\n'50% } [';\n'O''Hare';\n'c';\n};\n",
        CASE.replace(" 50 ", " 0 ") + "mpc.branch(3, 6) = 50;",
        CASE.replace(" 90 ", " 90000 ")
        + "[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, ...\n BUS_AREA, VM, VA, BASE_KV] = "
        "idx_bus;\nk = mpc.bus(3, BASE_KV) / 0.23;\nmpc.bus(:, [PD QD]) = mpc.bus(:, [PD QD]) / k;",
        CASE.replace(" 90 ", " 150 ") + "pf = 0.8;\nmpc.bus(:, 3) = mpc.bus(:, 3) * sin(acos(pf));",
        CASE + "fixed = 0;\nif fixed\n k = find(mpc.gen(:, 9));\n mpc.gen(k, 9) = 0;\nend\n",
        CASE.replace(" 90 0 0 ", " 80 0 10 "),
        CASE + "mpc.ids = [\n1 'A ';\n2 'B ';\n];",
        CASE + "mpc.fuel = {'coal'; 'ng'}';\nmpc.coal = [];\nfor k = 1:2\n"
        "if strcmp(mpc.fuel{k}, 'coal'), mpc.coal = [mpc.coal; k]; else, error('?'); end\nend",
        CASE + "[i, j] = find(mpc.gen(:, 9) > 5);\nmpc.extra(i).x = j; fprintf('%d', i);",
        CASE.replace("200 0;", "5 0;") + "mpc.gen(:, 9) = [200 190]';",
        CASE + "x = rand(2);\nx = 90;\nmpc.bus(3, 3) = x;",
        CASE
        + "mpc.gencost = repmat([2 0 0 2 10 0], size(mpc.gen, 1), 1);\nmpc.gencost(2, 5) = 20;",
        CASE + "mpc.gencost = [ones(2, 1) * [2 0 0 2], [10 20].', zeros([2 1])];",
        CASE + "row = mpc.branch(3, :);\nmpc.branch(3, :) = [];\nmpc.branch(end + 1, :) = row;",
        CASE + "mpc.gen(:, 21) = zeros(length(mpc.gen(:, 1)), 1);",
        CASE + "c = idx_dcline;\n[A1, A2] = idx_area;\n[L, P, T] = idx_ct;\n"
        "mpc.branch(T, c.QF) = 5 * c.PMIN;",
        CASE.replace("mpc.", "base.") + "mpc = base;\nbase.bus(3, 3) = 0;",
        CASE.replace(LIMITED, "0.2 0 50 0 0 0.5 0 1 0 0"),
        CASE.replace("0.1 0 0 0 0 0 0 1", "0.1 0 1e10 0 0 0 0 -1"),
        CASE.replace(DEAR, "2 0 0 2 20 0 7 7"),
        CASE.replace(DEAR, "2 0 0 4 0 0 20 0"),
        CASE.replace(DEAR, "1 0 0 2 0 0 10 200"),
        CASE.replace(DEAR, f"{DEAR};\n2 0 0 4 1 1 1 1;\n2 0 0 4 1 1 1 1"),
        CASE.replace("0.9;\n]", "0.9;\n4 4 500 0 0 0 1 1 0 0 1 1.1 0.9;\n]").replace(
            "360;\n]", "360;\n4 35 0 0.1 0 0 0 0 0 0 1 0 0;\n]"
        ),
    ],
)
def test_forms_that_change_nothing(solve, content):
    assert solve(content) == approx(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "cost"),
    [
        (DEAR, "2 0 0 3 0.1 20 7 0", CLEAN + 90 + 7),
        (LIMITED, "0.1 0 50 0 0 0 0 0 -360 360", cost_with_g1_at(90)),
        (LIMITED, "0.1 0 50 0 0 0 0.3 1 0 0", cost_with_g1_at(60 + 1000 * math.radians(0.3))),
        (LIMITED, "0.1 0 0 0 0 0 0 1 -3 3", cost_with_g1_at(3000 * math.radians(3) - 90)),
        ("20 0.01 0.1", "20 0.01 0", cost_with_g1_at(90)),
        ("20 0.01 0.1", "20 0.01 -0.05", cost_with_g1_at(90)),
        ("100 1 200 0;\n\t20", "100 -1 200 0;\n\t20", cost_with_g1_at(0)),
        ("20 2 0", "20 2 -10", 60 * 10 + 20 * 20),
        ("200 0;\n]", "200 40;\n]", cost_with_g1_at(50)),
    ],
)
def test_conventions_of_the_dc_opf(solve, old, new, cost):
    assert solve(CASE.replace(old, new)) == approx(cost)


def test_a_later_base_changes_what_an_angle_limit_allows(solve):
    content = CASE.replace(LIMITED, "0.1 0 0 0 0 0 0 1 -6 6") + "mpc.baseMVA = 50;"
    assert solve(content) == approx(cost_with_g1_at(1500 * math.radians(6) - 90))


def test_a_dispatchable_load_is_a_generator(solve):
    content = CASE.replace("200 0;\n]", "200 0;\n10 0 0 0 0 1 100 1 0 -5;\n]")
    assert solve(content.replace(DEAR, f"{DEAR};\n2 0 0 2 50 0 0 0")) == approx(CLEAN - 5 * 40)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 90 0 ", " 90 ", "line 7: this row has 12 values, but others have 13"),
        (" 90 0 ", " 90,5 0 ", "line 7: this row has 14 values"),
        (" 90 ", " NaN ", "line 7: bus row 3 has PD = nan"),
        (" 90 ", " 9O ", "line 7"),
        (" 90 ", " rand ", "line 7: rand is neither"),
        ("20 35", "20 36", "line 15: branch row 2 names bus 36"),
        ("20 2 0", "10 2 0", "line 6: bus row 2 has the number 10"),
        ("20 2 0", "20 3 0", "second reference bus"),
        (DEAR, "2 0 0 4 1 0 20 0", "line 20: gencost row 2 is cubic"),
        (DEAR, "2 0 0 3 -1 20 0 0", "line 20: gencost row 2 is concave"),
        (DEAR, "2 0 0 5 0 20 0 0", "NCOST = 5"),
        ("mpc.gencost", "mpc.other", "has no gencost table"),
        ("= 100;", "= 100;\nsystem('ls');", "line 4: the statement that starts with system"),
        (DEAR, "1 0 0 3 0 0 10 200", "NCOST = 3, so it needs 6 values after that, but has 4"),
        ("= 100;", "= 100;\nmpc = loadcase('case0');", "line 4: there is no case case0"),
        ("= 100;", "= 100;\nmpc = loadcase('grid');", "it loads itself"),
        ("= 100;", "= 100;\nmpc = loadcase('../case9');", "only with a plain name"),
        ("= 100;", "= 100;\nif 0\nelse\nmpc.baseMVA = 1;\nend", "line 4: this if has an else"),
        ("= 100;", "= 100;\n%{", "line 4: this %{ is never closed"),
        ("= 100;", "= 100;\nx = 1:1e12;", "the limit"),
        ("0.9;\n];", "0.9;\n];\nmpc.bus(4, 3) = 1;", "line 9: bus row 4 has type 0"),
        ("0.9;\n];", "0.9;\n];\nmpc.bus(1, 3) = mpc.bus(4, 3);", "line 9: mpc.bus has no row 4"),
    ],
)
def test_what_cannot_be_read_is_refused(solve, old, new, message):
    with pytest.raises(bidadj.InputError) as refusal:
        solve(CASE.replace(old, new))
    assert "grid.m" in str(refusal.value) and message in str(refusal.value)


@pytest.mark.parametrize(
    "statements",
    [
        "for k = 1:3\nmpc.bus(k, 3) = 1;\nend",
        "k = find(mpc.bus(:, 3));\nmpc.bus(k, 3) = 1;",
        "for k = 1:3, x = k; end\nmpc.bus(3, 3) = x;",
        "x = 1;\nif isempty(x), else, x = 2; end\nmpc.bus(3, 3) = x;",
        "x = 1;\nif x > 0 mpc.baseMVA = 1; end",
        "x = eval('1');",
        "x = evalc('mpc.baseMVA = 1');",
        "x = my_function(mpc);",
        "my_script",
        "error('do not use this case')",
        "f = 'bus';\nmpc.(f) = [];",
        "mpc(1).bus(3, 3) = 1;",
        "mpc.bus(3, 3) += 1;",
        "x = 1;\ny = ++x > 1;\nmpc.bus(3, 3) = x;",
        "[x, mpc.baseMVA] = size(mpc.bus);",
        "x = [1 'a';\nmpc.bus(3, 3) = 1;\ny = [2]];",
        "x = 1;\ny = x ';mpc.bus(3, 3) = 1; z = x';",
        "if mpc.baseMVA > 1, return; end\nmpc.baseMVA = 1;",
        "mpc.A = sparse(1, 1, 1);",
        "mpc.userfcn.formulation = 1;",
        "for k = 1:3",
    ],
)
def test_what_might_reach_a_used_field_is_refused(solve, statements):
    with pytest.raises(bidadj.InputError, match=r"grid\.m"):
        solve(CASE + statements)


def test_a_loaded_case_is_saved_with_the_result(cli):
    Path("triangle.m").write_text(CASE)
    Path("middle.m").write_text("mpc = triangle;\nmpc.bus(3, 3) = 30;")
    Path("top.m").write_text("function mpc = top\nmpc = loadcase('middle');\nmpc.gen(1, 9) = 20;")
    assert cli("run", "top.m", "--out", "run", "--json").json["optimum"]["cost"] == approx(400)
    Path("triangle.m").write_text(CASE.replace(DEAR, "2 0 0 3 0 30 0 0"))
    assert bidadj.solve_opf("top.m").cost == approx(500)
    assert bidadj.solve_opf("run/scenario.yaml").cost == approx(400)


def test_a_public_case_can_be_loaded(solve):
    content = "function mpc = tight\nmpc = loadcase('case9');\nmpc.branch(3, 6) = 40;"
    assert solve(content) == approx(5375.131348)  # by MATPOWER 8.1


@pytest.mark.parametrize(("middle", "is_rounded"), [("33.33 410", True), ("33.33 412", False)])
def test_a_straight_line_may_have_rounded_points(solve, middle, is_rounded):
    rows = f"1 0 0 4 0 0 {middle} 66.67 820 100 1230", "1 0 0 2 0 0 10 200 0 0 0 0"
    content = CASE.replace("2 0 0 3 0 10 0 0", rows[0]).replace(DEAR, rows[1])
    if is_rounded:  # the highest of the lines through the points, at 60
        assert solve(content) == approx(60 * 410 / 33.33 + 30 * 20, rel=1e-9)
    else:
        with pytest.raises(bidadj.InputError, match="is concave"):
            solve(content)


def test_a_case_of_isolated_buses_says_so(solve):
    with pytest.raises(bidadj.InputError, match="every bus is of type 4"):
        solve(CASE + "mpc.bus(:, 2) = 4;")


@pytest.mark.parametrize(("name", "mend"), [("grid.RAW", "psse2mpc"), ("case9.py", "PYPOWER")])
def test_other_programs_files_are_named(solve, name, mend):
    with pytest.raises(bidadj.InputError, match=mend):
        solve("", name)
    with pytest.raises(bidadj.InputError, match=mend):
        bidadj.load({"network": {"case": name}})


def test_what_is_left_out_is_said(cli, tmp_path):
    content = CASE.replace("100 1 200 0;\n\t20", "100 0 200 0;\n\t20")
    (tmp_path / "grid.m").write_text(content + "mpc.dcline = [10 35 1 5 5];")
    done = cli("opf", "grid.m", "--json")
    assert "left out of the case: 1 offline generator and 1 DC line" in done.stderr
    assert list(done.json["dispatch"]) == ["g2"]


@pytest.mark.parametrize("as_struct", [True, False])
def test_mat_files_keep_tables_of_one_row(solve, as_struct, tmp_path):
    fields = {
        "baseMVA": 100,
        "bus": [[bus, 4 - bus, 45 * bus, *[0] * 10] for bus in (1, 2)],
        "gen": np.array([1, 0, 0, 0, 0, 1, 100, 1, 200, 0]),
        "branch": np.array([1, 2, 0, 0.1, 0, 0, 0, 0, 0, 0, 1]),
        "gencost": np.array([2, 0, 0, 2, 10, 0]),
    }
    savemat(saved := io.BytesIO(), {"mpc": fields} if as_struct else fields)
    assert solve(saved.getvalue(), "grid.mat") == approx(1350)
    with pytest.raises(bidadj.InputError, match="is damaged"):
        solve(saved.getvalue()[:150], "grid.mat")
    empty = {"dcline": np.zeros((0, 17)), "reserves": [], "userfcn": np.zeros(0, dtype=object)}
    savemat(tmp_path / "empty.mat", {"mpc": fields | empty})
    assert bidadj.run(tmp_path / "empty.mat").summary["notes"] == []


@pytest.mark.parametrize(
    "statements",
    [
        "x = 1:99000000;",
        "x = 1:9000;\n" + "x = [x; x];\n" * 20,
        "i = 0 * (1:9000) + 1; x = i(i, i);",
    ],
)
def test_a_case_cannot_take_all_the_memory(solve, statements):
    with pytest.raises(
        bidadj.InputError, match=r"line \d+: the file computes more than 20,000,000"
    ):
        solve(CASE + statements)


@settings(max_examples=400)
@given(data=st.data())
def test_a_mangled_case_solves_or_is_refused(tmp_path_factory, data):
    text = CASE + "define_constants;\nmpc.bus(:, PD) = mpc.bus(:, PD) * (1 + 1/9);\n"
    pieces = [*"[](){};,:'%=-^/. \n\0", "", "...", "1e999", "NaN", "Inf", "end", "if ", "-1", "99"]
    for _ in range(data.draw(st.integers(1, 3))):
        at, cut = data.draw(st.integers(0, len(text))), data.draw(st.sampled_from([0, 1, 2, 30]))
        text = text[:at] + data.draw(st.sampled_from(pieces)) + text[at + cut :]
    (path := tmp_path_factory.getbasetemp() / "mangled.m").write_text(text)
    try:
        assert math.isfinite(bidadj.solve_opf(path).cost)
    except bidadj.BidadjError as error:
        assert "mangled.m" in str(error) or error.exit_status == 3
