"""SCIP's failures are neither hidden nor printed."""

import pytest
from pyscipopt import Model

from bidadj.responses.scip import optimise


class Failing:
    def __init__(self, error):
        self.error = error

    def optimizeNogil(self):
        raise self.error


def test_only_the_solvers_own_trouble_is_left_to_its_status():
    assert optimise(Failing(Exception("SCIP: error in LP solver!"))) is None
    with pytest.raises(AttributeError):
        optimise(Failing(AttributeError("optimizeNogil")))


def test_its_error_lines_stay_off_the_terminal(capfd):
    class Complaining:
        def optimizeNogil(self):
            with pytest.raises(ValueError):
                Model().setRealParam("limits/time", -1)

    Complaining().optimizeNogil()
    assert "ERROR" in capfd.readouterr().err
    optimise(Complaining())
    assert not capfd.readouterr().err
