"""Draw the manual's figures again: python docs/figures/draw.py"""

from pathlib import Path
from typing import Any

import bidadj

HERE = Path(__file__).parent
CONFIGS = HERE.parent.parent / "configs"


def save(results: Any, figure: str, name: str) -> None:
    results.plot(figure).savefig(HERE / f"{name}.png", dpi=110)


if __name__ == "__main__":
    save(bidadj.run(CONFIGS / "ieee9.yaml"), "bids", "bids")
    designs = bidadj.find_equilibrium(CONFIGS / "designs.yaml", vary={"variant": "all"})
    save(designs, "curves", "designs")
    save(bidadj.find_equilibrium(CONFIGS / "strategic.yaml"), "distributions", "distributions")
    carbon = bidadj.solve_opf(CONFIGS / "carbon.yaml", vary={"market.carbon_price": [0, 50]})
    save(carbon, "changes", "changes")
    save(bidadj.market_power(CONFIGS / "coast_day.yaml"), "hours", "hours")
    save(bidadj.sweep(CONFIGS / "withholding.yaml"), "curves", "withholding")
    save(bidadj.run(CONFIGS / "collusion.yaml"), "price", "learners")
    save(bidadj.solve_opf(CONFIGS / "battery.yaml"), "dispatch", "dispatch")
    battery = {"name": "battery", "bus": 1, "power": 30, "energy": 50, "efficiency": 0.81}
    steps = {"base": (10, 100), "mid": (45, 60), "peak": (80, 100)}
    units = [
        {"name": it, "bus": 1, "cost": {"c": c}, "max": most} for it, (c, most) in steps.items()
    ]
    holding = {"loads": {1: [60, 95, 180, 90]}, "generators": units, "storage": [battery]}
    save(bidadj.market_power(holding, firms=["battery"]), "schedule", "schedule")
