"""A pandapower network as a bidadj scenario, by way of its PYPOWER case."""

import pandapower as pp
import pandapower.networks
from pandapower.converter.pypower import to_ppc

import bidadj


def from_pandapower(net: pp.pandapowerNet) -> tuple[bidadj.Scenario, dict[int, str]]:
    """The scenario, and its name for each of the network's buses.

    Fixed injections become negative loads. Buses that a closed switch joins become one.
    """
    case = to_ppc(net, mode="opf", init="flat")
    numbers = net._pd2ppc_lookups["bus"]
    return bidadj.load(case), {bus: str(numbers[bus]) for bus in net.bus.index}


if __name__ == "__main__":
    net = pandapower.networks.case5()
    scenario, names = from_pandapower(net)
    pp.rundcopp(net)
    ours = bidadj.solve_opf(scenario).buses.price
    print(net.res_bus[["lam_p"]].assign(bidadj=[ours[names[bus]] for bus in net.res_bus.index]))
