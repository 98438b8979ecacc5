"""Every kind of result, with the class that defines it. A new study needs only its line here.

A class loads when it is first asked for, so that `bidadj --help` is instant.
"""

import importlib
from typing import Any

from bidadj.errors import InputError
from bidadj.words import shortened

KINDS = {
    "run": "bidadj.studies.run.kind.Run",
    "sweep": "bidadj.sweeps.kind.Swept",
    "opf": "bidadj.studies.opf.study.Opf",
    "market-power": "bidadj.studies.power.study.MarketPower",
    "find-equilibrium": "bidadj.studies.equilibria.study.FindEquilibrium",
    "markups": "bidadj.studies.markups.study.ObservedOffers",
}


def kind_named(name: str) -> Any:
    if name not in KINDS:
        raise InputError(f"this bidadj knows no result of {shortened(name)}. Upgrade bidadj.")
    module, _, attribute = KINDS[name].rpartition(".")
    return getattr(importlib.import_module(module), attribute)
