import dataclasses

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

import mortxl
from mortxl.analysis.fit import fit_model
from mortxl.core.options import Options
from mortxl.models.catalogue import find_model


def threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_a_fit_runs_on_one_thread_and_restores_the_users_setting_even_if_it_fails():
    seen = []

    def failing(data, options):
        mortxl.fit("LC", data)
        seen.append(threads())
        raise mortxl.MortxlError("No fit.")

    model = dataclasses.replace(find_model("LC"), fit=failing)
    with threadpool_limits(2):
        before = threads()
        with pytest.raises(mortxl.MortxlError, match="No fit"):
            fit_model(model, mortxl.example("denmark"), Options())
        assert threads() == before
    assert seen[0] <= {1}
