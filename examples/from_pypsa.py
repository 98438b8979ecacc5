"""A PyPSA network as a bidadj scenario, by way of DataFrames."""

import numpy as np
import pandas as pd
import pypsa

import bidadj

STEADY = {  # what must be the same in every snapshot
    "Generator": ["p_min_pu", "marginal_cost_quadratic", "ramp_limit_up", "ramp_limit_down"],
    "StorageUnit": ["p_min_pu", "p_max_pu", "efficiency_store", "efficiency_dispatch"],
    "Line": ["s_max_pu"],
    "Transformer": ["s_max_pu"],
    "Link": ["p_min_pu", "p_max_pu"],
}
UNUSED = {  # what must keep its default
    "Generator": ["committable", "e_sum_min", "e_sum_max", "p_set", "sign"],
    "StorageUnit": [
        *("marginal_cost", "marginal_cost_quadratic", "marginal_cost_storage", "spill_cost"),
        *("standing_loss", "state_of_charge_set", "p_set", "p_dispatch_set", "p_store_set", "sign"),
    ],
    "Transformer": ["phase_shift"],
    "Link": [
        *("efficiency", "marginal_cost", "marginal_cost_quadratic", "committable", "p_set"),
        *("ramp_limit_up", "ramp_limit_down", "delay"),
    ],
    "Load": ["sign"],
}


def from_pypsa(n: pypsa.Network, snapshot: object = None) -> bidadj.Scenario:
    """Take one snapshot, a list of them, or by default all, which are then cleared together.

    It takes generators with their ramps, storage units, loads, lines, transformers and lossless
    links, and refuses the rest.
    """
    n.calculate_dependent_values()
    snapshots = n.snapshots if snapshot is None else pd.Index(np.atleast_1d(snapshot))
    _refuse_what_would_be_lost(n, snapshots)
    hours = n.snapshot_weightings.objective[snapshots[0]]

    def series(component: str, attribute: str) -> pd.DataFrame:
        return n.get_switchable_as_dense(component, attribute).loc[snapshots]

    def first(component: str, attribute: str) -> pd.Series:
        return series(component, attribute).iloc[0]

    units, stores = n.generators, n.storage_units[n.storage_units.active]
    maximums = series("Generator", "p_max_pu") * units.p_nom
    generators = {
        "bus": units.bus,
        "a": first("Generator", "marginal_cost_quadratic"),
        "c": first("Generator", "marginal_cost"),
        "min": units.p_nom * first("Generator", "p_min_pu"),
        "max": maximums.max(),
        "online": units.active,
        "ramp_up": units.p_nom * first("Generator", "ramp_limit_up") / hours,
        "ramp_down": units.p_nom * first("Generator", "ramp_limit_down") / hours,
    }
    has_a_ramp = generators["ramp_up"].notna() | generators["ramp_down"].notna()
    generators["output_before"] = units.get("p_init", units.p_nom * np.nan).where(has_a_ramp)
    storage = {
        "bus": stores.bus,
        "charge_power": -stores.p_nom * first("StorageUnit", "p_min_pu")[stores.index],
        "discharge_power": stores.p_nom * first("StorageUnit", "p_max_pu")[stores.index],
        "energy": stores.p_nom * stores.max_hours,
        "charge_efficiency": first("StorageUnit", "efficiency_store")[stores.index],
        "discharge_efficiency": first("StorageUnit", "efficiency_dispatch")[stores.index],
        "initial": stores.state_of_charge_initial.where(~stores.cyclic_state_of_charge, 0),
        "final": stores.cyclic_state_of_charge.map({True: "cyclic", False: "free"}),
    }
    branches = {}
    for kind, table in (("Line", n.lines), ("Transformer", n.transformers), ("Link", n.links)):
        columns = {"from": table.bus0, "to": table.bus1, "online": table.active}
        if kind == "Link":
            columns["dc"] = pd.Series(True, table.index)
            columns["min_flow"] = table.p_nom * first(kind, "p_min_pu")
            columns["max_flow"] = table.p_nom * first(kind, "p_max_pu")
        else:
            limits = table.s_nom * first(kind, "s_max_pu")
            columns |= {"reactance": table.x_pu_eff, "limit": limits}
        if len(table):
            branches[kind] = pd.DataFrame(columns).rename(lambda name, kind=kind: f"{kind} {name}")
    lines = pd.concat(branches.values()) if branches else []
    loads = (series("Load", "p_set") * n.loads.active).T.groupby(n.loads.bus).sum().T
    in_time = [
        loads.add_prefix("bus "),
        maximums.loc[:, units.active].add_suffix(" max"),
        series("Generator", "marginal_cost").loc[:, units.active].add_suffix(" cost"),
        series("StorageUnit", "inflow")[stores.index].add_suffix(" inflow"),
    ]
    profile = pd.concat(in_time, axis=1).reset_index(drop=True)
    scenario = {
        "network": {"model": "dc", "buses": list(n.buses.index), "lines": lines},
        "generators": pd.DataFrame(generators),
        "storage": pd.DataFrame(storage),
        "loads": loads.iloc[0],
    }
    if len(snapshots) > 1 or len(stores) or has_a_ramp.any():
        scenario["load_profile"] = {"file": profile, "hold": 2000, "minutes": 60 * hours}
        scenario["stop"] = {"iterations": "profile"}
    if len(stores) or has_a_ramp.any():
        scenario["horizon"] = {"hours": hours * len(snapshots)}
    return bidadj.load(scenario)


def _refuse_what_would_be_lost(n: pypsa.Network, snapshots: pd.Index) -> None:
    def values(component: str, attribute: str) -> pd.DataFrame:
        if n.components[component].defaults.varying[attribute]:
            return n.get_switchable_as_dense(component, attribute).loc[snapshots]
        return n.components[component].static[[attribute]]

    def is_used(component: str, attribute: str) -> bool:
        defaults = n.components[component].defaults.default
        if attribute not in defaults:  # in this version of PyPSA
            return False
        own = values(component, attribute)
        return bool((own.notna() & (own != defaults[attribute])).any(axis=None))

    parts = {
        "stores, unlike storage units": len(n.stores),
        "global constraints": len(n.global_constraints),
        "capacity expansion": any(
            table.filter(like="_extendable").any(axis=None)
            for table in (n.generators, n.storage_units, n.lines, n.transformers, n.links)
        ),
        "links with a third bus": (n.links.get("bus2", pd.Series()).fillna("") != "").any(),
        "lines between DC buses": (n.lines.bus0.map(n.buses.carrier) == "DC").any(),
        "snapshots of unequal weights": np.ptp(n.snapshot_weightings.loc[snapshots].to_numpy()),
    }
    for component, attributes in UNUSED.items():
        parts |= {f"{component} {each}": is_used(component, each) for each in attributes}
    for component, attributes in STEADY.items():
        for each in attributes:
            changes = (values(component, each).nunique(dropna=False) > 1).any()
            parts[f"a changing {component} {each}"] = changes
    if found := [what for what, is_there in parts.items() if is_there]:
        raise ValueError(f"this recipe cannot carry over: {', '.join(found)}")
