"""The public cases, by name, and the changes that a scenario makes to one."""

import shutil
from pathlib import Path

import pytest
from pytest import approx

import bidadj
from bidadj.formats import installed_cases as cases

# The total load and the cost of MATPOWER's DC-OPF, computed outside bidadj.
REFERENCE = {
    "case118": (4242.0, 125947.881418),
    "case1354pegase": (73059.67, 73059.67),
    "case14": (259.0, 7642.591777),
    "case141": (11.944625, 238.8925),
    "case145": (353336.47, 10555491.820426),
    "case30": (189.2, 565.205966),
    "case300": (23527.15, 706292.324244),
    "case30Q": (189.2, 565.205966),
    "case30pwl": (189.2, 5732.800031),
    "case33bw": (3.715, 74.3),
    "case39": (6254.23, 41263.940786),
    "case5": (1000.0, 17479.895776),
    "case57": (1250.8, 41006.736942),
    "case70da": (5.3854, 107.708),
    "case9": (315.0, 5216.026608),
    "case_ACTIVSg200": (1475.69, 27479.643306),
    "case_ACTIVSg2000": (67109.21, 1201320.784332),
    "case_RTS_GMLC": (8550.0, 225806.072101),
    "pglib_opf_case3_lmbd": (315.0, 5693.803333),
    "pglib_opf_case5_pjm": (1000.0, 17479.894844),
    "pglib_opf_case24_ieee_rts": (2850.0, 61001.240313),
    "pglib_opf_case30_ieee": (283.4, 7504.440464),
    "pglib_opf_case118_ieee": (4242.0, 93132.679288),
    "pglib_opf_case300_ieee": (23527.15, 517585.534857),
    "pglib_opf_case500_goc": (17772.920734, 440428.234704),
    "pglib_opf_case2000_goc": (32972.912001, 943643.970032),
    "pglib_opf_case3_lmbd__sad": (315.0, 5849.884383),
    "pglib_opf_case118_ieee__api": (6874.82, 234168.634401),
}


@pytest.mark.parametrize("case", REFERENCE)
def test_the_cost_is_matpowers(case):
    found = bidadj.solve_opf(case)
    assert (found.buses.load.sum(), found.cost) == approx(REFERENCE[case], rel=1e-6)


@pytest.mark.parametrize(
    "case",
    [
        *("case30", "case39", "case118", "case300", "case_RTS_GMLC", "case_ACTIVSg200"),
        *("pglib_opf_case5_pjm", "pglib_opf_case118_ieee"),
    ],
)
def test_the_defaults_converge(case):
    summary = bidadj.run(bidadj.load(case, {"output.every": 1000})).summary
    assert summary["iterations"] == 2000
    assert -1e-9 <= summary["final"]["relative_gap"] <= 1e-3


@pytest.mark.parametrize("case", ["case9", "case30pwl", "pglib_opf_case24_ieee_rts"])
def test_a_split_keeps_the_optimum(case):
    whole, split = (bidadj.solve_opf(bidadj.load(case, {"network.split": n})) for n in (1, 3))
    assert split.cost == approx(whole.cost)
    assert list(split.generators.index[:4]) == ["g1_1", "g1_2", "g1_3", "g2_1"]


def test_a_grid_that_stalls_the_first_solver_still_solves():
    found = bidadj.solve_opf("pglib_opf_case4917_goc")
    assert found.generators.dispatch.sum() == approx(found.buses.load.sum(), rel=1e-9)
    assert found.cost == approx(1.3837e6, rel=0.005)  # PGLib's, with other susceptances


def test_a_scenario_changes_a_case():
    def solved(changes):
        return bidadj.solve_opf(bidadj.load("case5", changes))

    assert solved({"network.load_scale": 0.5}).buses.load.sum() == 500
    assert solved({"loads.2": 100}).buses.load.sum() == 800
    assert solved({"network.limit_scale": 0.9}).lines.flow["4-5"] == approx(-216)
    assert solved({"network.lines.5-4.limit": 200}).lines.flow["4-5"] == approx(-200)
    assert solved({"generators.g1.max": 10}).generators.dispatch["g1"] == 10
    assert (
        "g2" not in solved({"generators.g2.online": False}).generators.query("dispatch > 0").index
    )
    free = solved({"network.generator_limits": False, "network.limit_scale": 10})
    assert free.cost == approx(1000 * 10)


def test_a_case_can_be_made_to_meet_the_papers_hypotheses():
    changes = {"network.split": 2, "network.generator_limits": False, "stepsize": 1e-4}
    changes["initial_bids"] = {"kind": "random", "low": 100, "high": 200}
    changes["stop.iterations"] = 20_000
    assert bidadj.run(bidadj.load("case9", changes)).summary["theory"]["bound_held"]


def test_a_saved_run_outlives_its_case_file(cli):
    shutil.copy(cases.installed_cases()["case9"], "grid.m")
    cli("run", "grid.m", "--iterations", 50, "--out", "first")
    Path("grid.m").unlink()
    cli("run", "first/scenario.yaml", "--out", "second")
    assert Path("first/iterations.csv").read_bytes() == Path("second/iterations.csv").read_bytes()


def test_names_and_refusals(cli):
    assert "pglib_opf_case118_ieee" in cli("cases", "118").stdout.split()
    assert "Did you mean case118?" in cli("run", "csae118", status=2).stderr
    assert "no gencost" in cli("run", "case4gs", status=2).stderr
    assert "more than generator g1 (capacity 10)" in cli("run", "case10ba", status=3).stderr


def test_without_the_extra_it_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setattr(cases, "PACKAGES", {"not_installed": "*.m"})
    monkeypatch.setattr(cases, "installed_cases", dict)
    for command in (["run", "case118"], ["cases"]):
        assert 'pip install "bidadj[cases]"' in cli(*command, status=2).stderr
