"""studies/xu_2014.py, run on two of its countries and ten of its ages."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest

import mortxl
from tests.support import hmd, shared


@pytest.fixture
def study():
    path = Path(__file__).parents[2] / "studies" / "xu_2014.py"
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.AGES = (70, 79)
    del module.COUNTRIES[2:], module.MAE_BY_COUNTRY[2:], module.OPEN_CHOICES[1:]
    return module


def test_the_study_prints_our_figures_beside_the_published(study, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["xu_2014.py", str(shared("data/hmd"))])
    study.main()
    lines = capsys.readouterr().out.splitlines()
    rows = {cells[0]: cells[1:] for cells in (line.strip("| ").split(" | ") for line in lines)}

    def fitted_and_scored(name, *populations):
        data = hmd(*populations, ages=(70, 79), years=(1948, 2009))
        fit = mortxl.fit(name, data, years=(1948, 1994))
        return fit, np.abs(np.log(data.rates[..., -15:] / fit.forecast(15).rates)).mean()

    fit, error = fitted_and_scored("JWT", "AUS female", "CAN female")
    assert rows["-2 log L, female"][-1] == f"{-2e-6 * fit.summary()['loglik']:.2f} (2.31)"
    assert rows["MAE, female"][-1] == f"{error:.3f} (0.142)"
    _, error = fitted_and_scored("PJLC", "CAN female", "CAN male")
    assert rows["CAN"][4] == f"{error:.3f} (0.109)"


def test_a_missing_country_is_named(study, tmp_path):
    with pytest.raises(mortxl.MortxlError, match="starts with 'AUS"):
        study.load(tmp_path)
