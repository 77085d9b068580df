"""Reading an opt."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from gkypsdp import GkypsdpWarning, InputError, Struct
from gkypsdp.problem.options import Options, read_options


@pytest.mark.parametrize("nothing", [None, {}, [], np.zeros((0, 0)), SimpleNamespace()])
def test_no_options_give_the_guides_defaults(nothing):
    options = read_options(nothing, 2)
    assert options == Options()
    assert (options.IPMsolver, options.sample, options.roh, options.verbose) == (1, 1, 0.25, True)
    assert options.reltol == options.pfeastol == options.dfeastol == 1e-6


def test_an_empty_field_keeps_its_default():
    assert read_options({"feasx": [], "maxiters": None, "method": ""}, 2) == Options()


@pytest.mark.parametrize("record", [dict, Struct, SimpleNamespace])
def test_any_record_is_read(record):
    options = read_options(record(maxiters=7.0, verbose=0, feasx=[[1], [2]]), 2)
    assert (options.maxiters, options.verbose, options.feasx.tolist()) == (7, False, [1, 2])
    assert type(options.maxiters) is int


@pytest.mark.parametrize(
    "flag",
    ["squeeze_me", "simplify_cells", "matlab_compatible", "verify_compressed_data_integrity"],
)
def test_what_loadmat_gives_is_read(tmp_path, flag):
    savemat(tmp_path / "o.mat", {"opt": {"method": "lmi", "maxiters": 7}, "sample": 3})
    workspace = loadmat(tmp_path / "o.mat", **{flag: True})
    for opt in (workspace, workspace["opt"]):
        assert read_options(opt, 1) == Options(method="lmi", maxiters=7)


def test_feastol_sets_both_tolerances_unless_they_are_given():
    options = read_options({"feastol": 1e-3, "dfeastol": 1e-4}, 1)
    assert (options.pfeastol, options.dfeastol) == (1e-3, 1e-4)


def test_ipmsolver_2_and_3_mean_the_original_lmi():
    assert read_options({"IPMsolver": 3}, 1).method == "lmi"
    with pytest.raises(InputError, match="opt.IPMsolver = 2 .* contradicts opt.method"):
        read_options({"IPMsolver": 2, "method": "sampled"}, 1)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("IPMsolver", [0, 4, 1.5, "1"]),
        ("sample", [0, 4, [1, 2]]),
        ("feasx", [[1], [1, np.nan], [1j, 1], np.ones((2, 2))]),
        ("roh", [0, -1, np.inf]),
        ("maxiters", [0, 2.5, np.inf, np.nan]),
        ("abstol", [-1, np.inf]),
        ("reltol", [0, 1j]),
        ("feastol", [0]),
        ("pfeastol", [-1]),
        ("dfeastol", [np.nan]),
        ("verbose", [2, "yes"]),
        ("method", ["sdpt3", 1]),
        ("maxmemory", [0]),
        ("executor", [4]),
    ],
)
def test_a_value_out_of_range_names_its_field(name, values):
    for value in values:
        with pytest.raises(InputError, match=f"opt.{name} "):
            read_options({name: value}, 2)


@pytest.mark.parametrize("record", [dict, SimpleNamespace])
def test_an_unknown_field_warns_with_the_nearest_known_one(record):
    with pytest.warns(GkypsdpWarning, match="opt.MaxIter .* 'maxiters'") as caught:
        assert read_options(record(MaxIter=3), 1) == Options()
    assert caught[0].filename == __file__


@pytest.mark.parametrize("opt", [3, "sampled", [1, 2], np.eye(2), print])
def test_an_opt_that_is_no_struct_is_refused(opt):
    with pytest.raises(InputError, match="opt is .*expected one struct"):
        read_options(opt, 1)
