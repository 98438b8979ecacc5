"""One snapshot of a PyPSA network as a bidadj scenario, by way of DataFrames."""

import numpy as np
import pandas as pd
import pypsa

import bidadj


def from_pypsa(n: pypsa.Network, snapshot: object = None) -> bidadj.Scenario:
    """It takes generators, loads, lines, transformers and lossless links, and refuses the rest."""
    _refuse_what_would_be_lost(n)
    n.calculate_dependent_values()
    snapshot = n.snapshots[0] if snapshot is None else snapshot

    def now(component: str, attribute: str) -> pd.Series:
        return n.get_switchable_as_dense(component, attribute).loc[snapshot]

    generators = pd.DataFrame(
        {
            "bus": n.generators.bus,
            "a": now("Generator", "marginal_cost_quadratic"),
            "c": now("Generator", "marginal_cost"),
            "min": n.generators.p_nom * now("Generator", "p_min_pu"),
            "max": n.generators.p_nom * now("Generator", "p_max_pu"),
            "online": n.generators.active,
        }
    )
    branches = {}
    for kind, table in (("Line", n.lines), ("Transformer", n.transformers), ("Link", n.links)):
        columns = {"from": table.bus0, "to": table.bus1, "online": table.active}
        if kind == "Link":
            columns["dc"] = pd.Series(True, table.index)
            columns["min_flow"] = table.p_nom * now(kind, "p_min_pu")
            columns["max_flow"] = table.p_nom * now(kind, "p_max_pu")
        else:
            columns |= {"reactance": table.x_pu_eff, "limit": table.s_nom * now(kind, "s_max_pu")}
        if len(table):
            branches[kind] = pd.DataFrame(columns).rename(lambda name, kind=kind: f"{kind} {name}")
    lines = pd.concat(branches.values()) if branches else []
    loads = (now("Load", "p_set") * n.loads.active).groupby(n.loads.bus).sum()
    network = {"model": "dc", "buses": list(n.buses.index), "lines": lines}
    return bidadj.load({"network": network, "generators": generators, "loads": loads})


def _refuse_what_would_be_lost(n: pypsa.Network) -> None:
    parts = {
        "storage": len(n.storage_units) + len(n.stores),
        "global constraints": len(n.global_constraints),
        "unit commitment": n.generators.committable.any(),
        "capacity expansion": any(
            table.filter(like="_extendable").any(axis=None)
            for table in (n.generators, n.lines, n.transformers, n.links)
        ),
        "ramp limits": n.generators.filter(regex="ramp_limit_(up|down)").notna().any(axis=None),
        "phase shifts": np.any(n.transformers.phase_shift),
        "links with losses or costs": (n.links.efficiency != 1).any()
        or n.links.marginal_cost.any(),
        "lines between DC buses": (n.lines.bus0.map(n.buses.carrier) == "DC").any(),
    }
    if found := [what for what, is_there in parts.items() if is_there]:
        raise ValueError(f"this recipe cannot carry over: {', '.join(found)}")
