"""The recipes in examples/ give the other programs' own prices. `.ci/run` installs those."""

import runpy

import numpy as np
import pytest
from pytest import approx
from support import ROOT

import bidadj

pytestmark = pytest.mark.recipe


def recipe(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))[name]


@pytest.mark.parametrize("case", ["case5", "case9", "case30", "case39", "case118"])
def test_pandapower(case):
    import pandapower.networks

    net = getattr(pandapower.networks, case)()
    if case == "case30":
        net.line.loc[0, "max_loading_percent"] = 15
    scenario, names = recipe("from_pandapower")(net)
    pandapower.rundcopp(net)
    optimum = bidadj.solve_opf(scenario)
    assert optimum.cost == approx(net.res_cost, rel=1e-6)
    prices = optimum.buses.price[[names[bus] for bus in net.res_bus.index]]
    assert prices.to_numpy() == approx(net.res_bus.lam_p.to_numpy(), rel=1e-4)
    assert optimum.lines.congested.any() == (case in ("case5", "case30"))


def test_pypsa():
    import pypsa

    n = pypsa.Network()
    n.set_snapshots([0, 1])
    n.add("Bus", ["a", "b", "c"], v_nom=380)
    n.add("Bus", ["low", "far"], v_nom=110)
    n.add(
        "Line",
        ["ab", "bc", "ac"],
        bus0=["a", "b", "a"],
        bus1=["b", "c", "c"],
        x=[9, 20, 12],
        s_nom=[300, 300, 100],
    )
    n.add("Transformer", "ab", bus0="c", bus1="low", x=0.1, s_nom=150)
    n.add("Link", "cable", bus0="far", bus1="low", p_nom=30, p_min_pu=-1)
    n.add(
        "Generator",
        ["coal", "gas"],
        bus=["a", "b"],
        p_nom=400,
        marginal_cost=[20, 45],
        marginal_cost_quadratic=[0.01, 0.03],
    )
    n.add("Generator", "wind", bus="far", p_nom=100, marginal_cost=1, p_max_pu=[0.9, 0.2])
    n.add("Load", ["town", "works"], bus="c", p_set=[70, 45])
    n.add("Load", "village", bus="low", p_set=np.array([60.0, 80.0]))
    scenarios = [recipe("from_pypsa")(n, snapshot) for snapshot in n.snapshots]
    n.optimize()
    for scenario, (_, theirs) in zip(scenarios, n.buses_t.marginal_price.iterrows(), strict=True):
        ours = bidadj.solve_opf(scenario).buses.price[theirs.index]
        assert ours.to_numpy() == approx(theirs.to_numpy(), rel=1e-4) and ours.nunique() > 2
    whole = bidadj.solve_opf(recipe("from_pypsa")(n)).summary["overall"]
    assert whole["cost"] == approx(n.objective, rel=1e-6)
    n.add("StorageUnit", "battery", bus="a", standing_loss=0.01, p_store_set=5)
    n.add("Generator", "held", bus="a", p_nom=10, p_set=5)
    lost = "Generator p_set, StorageUnit standing_loss, StorageUnit p_store_set$"
    with pytest.raises(ValueError, match=lost):
        recipe("from_pypsa")(n)


@pytest.mark.parametrize("hours", [1, 0.5])
@pytest.mark.parametrize("is_cyclic", [False, True])
def test_pypsa_with_storage_and_ramps(hours, is_cyclic):
    import pypsa

    n, wave = pypsa.Network(), np.sin(np.arange(60) / 4)
    n.set_snapshots(range(60))
    n.snapshot_weightings[:] = hours
    n.add("Bus", ["a", "b", "c"], v_nom=380)
    n.add("Line", ["ab", "bc", "ac"], bus0=[*"aba"], bus1=[*"bcc"], x=10, s_nom=[300, 300, 130])
    ramps = {"ramp_limit_up": 0.03, "ramp_limit_down": 0.05, "p_init": 100}
    n.add("Generator", "coal", bus="a", p_nom=300, marginal_cost=20, **ramps)
    n.add("Generator", "gas", bus="b", p_nom=400, marginal_cost=50 + 10 * wave)
    n.add("Generator", "wind", bus="b", p_nom=100, marginal_cost=1, p_max_pu=(1 - wave) / 2)
    n.add("Load", "town", bus="c", p_set=230 + 90 * wave)
    losses = {"efficiency_store": 0.9, "efficiency_dispatch": 0.95}
    n.add(
        "StorageUnit",
        "battery",
        bus="c",
        p_nom=30,
        max_hours=4,
        cyclic_state_of_charge=is_cyclic,
        **losses,
    )
    n.add(
        "StorageUnit",
        "dam",
        bus="a",
        p_nom=20,
        p_min_pu=0,
        max_hours=5,
        inflow=5 + 5 * wave,
        state_of_charge_initial=40,
    )
    found = bidadj.solve_opf(recipe("from_pypsa")(n)).summary
    n.optimize()
    assert found["overall"]["cost"] == approx(n.objective, rel=1e-8)
    assert (
        found["overall"]["with_linked_prices"]
        and found["overall"]["stores"]["battery"]["profit"] > 0
    )
    for period, (_, theirs) in zip(
        found["stretches"], n.buses_t.marginal_price.iterrows(), strict=True
    ):
        if not period["has_open_prices"]:
            assert period["prices"] == approx(theirs.to_dict(), abs=1e-5)
