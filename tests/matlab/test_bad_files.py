"""Files of other formats, damaged files, and files that declare too much."""

import gzip
import pickle
import struct
import subprocess
import sys
import tracemalloc
import warnings
import zlib

import h5py
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import savemat

from gkypsdp import InputError, load_problem
from gkypsdp.problem.reading import canonical
from tests.matlab.samples import assert_same, mixed_problem, norm_problem
from tests.matlab.writers import (
    NORM_TEXT,
    WRITERS,
    mark,
    needs_octave,
    octave,
    write_v6,
    write_v73,
)

MAT_HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
SAVE_COMMAND = "save('problem.mat', 'prob', '-v7')"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "problem.mat"


def refusal(path, **keywords):
    """The message that refuses a file, which must be one line and cost next to no memory."""
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as caught:
            load_problem(path, **keywords)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "is empty"),
        (MAT_HEADER[:60], "truncated"),
        (MAT_HEADER, "no variables"),
        (gzip.compress(NORM_TEXT.encode()), "gzip"),
        (b"PK\x03\x04" + bytes(40), "zip archive"),
        (b" 1.0e+00 2.0e+00\n", "-ascii"),
        (b"prob.w = 1;\n", "script"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (pickle.dumps(dict(norm_problem())), "neither a MAT file"),
        (bytes(1000), "neither a MAT file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named_with_the_save_command_that_works(path, contents, cause):
    path.write_bytes(contents)
    message = refusal(path)
    assert cause in message and SAVE_COMMAND in message and str(path) in message


def test_v4_is_named(path):
    savemat(path, {"A": np.eye(2)}, format="4")
    assert "v4 MAT file" in refusal(path)


@needs_octave
def test_octaves_other_formats_are_named(tmp_path):
    causes = {"binary": "binary format", "hdf5": "HDF5", "zip": "gzip", "v4": "v4"}
    script = [f"x = 1; save -{flag} {flag}.mat x" for flag in causes]
    script += ["prob.w = sparse([true, false]); save -v7 logical.mat prob"]
    octave("\n".join(script), tmp_path)
    for name, cause in (causes | {"logical": "sparse logical"}).items():
        assert cause in refusal(tmp_path / f"{name}.mat")


def test_what_is_no_file_is_named(path):
    assert "No such file" in refusal(path)
    assert "folder" in refusal(path.parent)
    assert "expected a file name" in refusal(norm_problem())


@pytest.mark.parametrize("failure", ["ImportError('absent')", "ValueError('dtype size changed')"])
def test_v73_without_a_working_h5py_says_what_to_install(path, failure):
    write_v73(path, {"prob": norm_problem()})
    (path.parent / "h5py.py").write_text(f"raise {failure}")
    command = [sys.executable, "-m", "gkypsdp", "solve", path]
    done = subprocess.run(command, cwd=path.parent, capture_output=True, text=True)
    assert "corrupt" not in done.stderr
    assert done.returncode == 2 and "pip install h5py" in done.stderr


@pytest.mark.parametrize("version", WRITERS)
def test_a_binary_file_cut_anywhere_is_refused(path, version):
    WRITERS[version](path, {"prob": mixed_problem()})
    whole = path.read_bytes()
    for length in [*range(129, len(whole), len(whole) // 40), len(whole) - 1]:
        path.write_bytes(whole[:length])
        message = refusal(path)
        assert "truncated or corrupt" in message and SAVE_COMMAND in message


def test_a_text_file_cut_anywhere_is_refused_or_has_lost_whole_variables(path):
    loaded = []
    for length in range(len(NORM_TEXT)):
        path.write_text(NORM_TEXT[:length])
        try:
            loaded.append(load_problem(path))
        except InputError as error:
            assert SAVE_COMMAND in str(error)
    assert 0 < len(loaded) < 10
    for prob, opt in loaded:
        assert_same(prob, canonical(norm_problem()))
        assert opt in ({}, {"method": "sampled", "maxiters": 25})


@pytest.mark.parametrize("version", ["v6", "v7", "text"])
def test_changed_bytes_raise_nothing_but_input_errors(path, version):
    if version == "text":
        path.write_text(NORM_TEXT)
    else:
        WRITERS[version](path, {"prob": mixed_problem()})
    whole, rng, refused = np.fromfile(path, np.uint8), np.random.default_rng(0), 0
    for _ in range(300):
        damaged = whole.copy()
        damaged[rng.integers(128, len(whole), 2)] = rng.integers(0, 256, 2)
        damaged.tofile(path)
        try:
            with warnings.catch_warnings(action="ignore"):
                load_problem(path)
        except InputError as error:
            assert "\n" not in str(error)
            refused += 1
    assert refused > 100


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" 0 1\n", " 0 1,5\n", "bad line"),
        (" 0 1\n", " 0 system('ls')\n", "bad line"),
        (" 0 1\n", "", "holds 2 numbers where 4 belong"),
        ("4 1 -1", "5 1 -1", "index outside"),
        ("# rows: 4", "# rows: -4", "no valid rows"),
        ("# type: diagonal matrix\n", "", "'N' has no type"),
        ("25\n\n\n", "2", "no line break"),
    ],
)
def test_faults_of_text_are_named(path, old, new, cause):
    path.write_text(NORM_TEXT.replace(old, new))
    assert cause in refusal(path)


@pytest.mark.parametrize("version", WRITERS)
def test_sparse_indices_are_checked(path, version):
    prob = norm_problem()
    prob.M = [sp.csc_array(prob.M[0])]
    prob.M[0].indices[0] = 1000
    WRITERS[version](path, {"prob": prob})
    assert "corrupt" in refusal(path)


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def array(kind, shape, contents=b"", name=b""):
    header = element(6, struct.pack("<II", kind, 0)) + element(5, struct.pack("<2i", *shape))
    return element(14, header + element(1, name) + contents)


def prob_with_w(w):
    names = element(5, struct.pack("<i", 8)) + element(1, b"w".ljust(8, b"\0"))
    packed = zlib.compress(array(2, (1, 1), names + w, b"prob"))
    return MAT_HEADER + struct.pack("<II", 15, len(packed)) + packed


@pytest.mark.parametrize("kind", [1, 4, 6], ids=["cell", "char", "double"])
def test_a_declared_size_is_refused_in_v7(path, kind):
    path.write_bytes(prob_with_w(array(kind, (50000, 50000), element(2, b"x"))))
    assert "above the size limit of 2,147,483,648" in refusal(path)


def test_an_unknown_number_type_never_reaches_scipy(path):
    path.write_bytes(prob_with_w(array(6, (1, 1), element(99, bytes(8)))))
    assert "unknown type 99" in refusal(path)


@pytest.mark.parametrize(
    "record",
    [
        "matrix\n# rows: 50000\n# columns: 50000\n 1",
        "diagonal matrix\n# rows: 50000\n# columns: 50000\n 1",
        "double_range\n# base, limit, increment\n1 1e12 1",
        "sparse matrix\n# nnz: 0\n# rows: 1\n# columns: 9000000000",
        "sparse matrix\n# nnz: 0\n# rows: 9000000000\n# columns: 1",
    ],
)
def test_a_declared_size_is_refused_in_text(path, record):
    path.write_text(NORM_TEXT.replace("scalar\n-1", record))
    assert "size limit" in refusal(path)


@pytest.mark.parametrize("version", WRITERS)
def test_the_size_limit_can_be_set_and_spares_other_variables(path, version):
    WRITERS[version](path, {"prob": norm_problem(), "large": np.full((400, 400), 0.5)})
    assert load_problem(path, max_bytes=1e6)[0].L == 1
    assert "size limit of 1,000;" in refusal(path, max_bytes=1000)
    assert "max_bytes is -1" in refusal(path, max_bytes=-1)


@pytest.mark.parametrize("version", WRITERS)
def test_a_sparse_matrix_that_would_be_made_dense_counts_as_dense(path, version):
    WRITERS[version](path, {"prob": norm_problem() | {"A": [sp.csc_array((50000, 50000))]}})
    assert "size limit" in refusal(path)


def test_deep_nesting_is_refused(path):
    w = array(6, (0, 0), element(9, b""))
    for _ in range(2000):
        w = array(1, (1, 1), w)
    path.write_bytes(prob_with_w(w))
    assert "limit of 32 levels" in refusal(path)
    cell = "cell\n# rows: 1\n# columns: 1\n# name: <cell-element>\n# type: "
    path.write_text(NORM_TEXT.replace("scalar\n-1", 2000 * cell + "scalar\n-1"))
    assert "limit of 32 levels" in refusal(path)


def test_objects_beside_the_problem_are_not_decoded(path):
    write_v6(path, {"prob": norm_problem()})
    names = element(1, b"G") + element(1, b"MCOS") + element(1, b"ss")
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + b"not data")
    handle, nameless = array(16, (1, 1), b"not data", b"f"), array(9, (1, 8), element(2, bytes(8)))
    whole = path.read_bytes()
    path.write_bytes(whole[:128] + opaque + handle + whole[128:] + nameless)
    assert_same(load_problem(path)[0], canonical(norm_problem()))


def _huge(prob):
    mark(prob.create_dataset("lb", (50000, 50000), float, chunks=(100, 100)), "double")


def _cycle(prob):
    prob["A"][0, 0] = prob["A"].ref


def _shared_cells(prob):
    inner = prob["w"]
    for level in range(12):
        links = [[inner.ref]] * 10
        inner = mark(prob.file.create_dataset(f"#refs#/{level}", data=links), "cell")
    prob["lb"] = inner


def _link(prob):
    prob["lb"] = h5py.ExternalLink("other.mat", "/x")


def _stored_elsewhere(prob):
    mark(prob.create_dataset("lb", (1, 1), float, external=[("other.bin", 0, 8)]), "double")


def _other_filter(prob):
    mark(prob.create_dataset("lb", data=np.ones((1, 1)), compression="lzf"), "double")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (_huge, "size limit"),
        (_cycle, "limit of 32 levels"),
        (_shared_cells, "size limit"),
        (_link, "as a link"),
        (_stored_elsewhere, "another file"),
        (_other_filter, "compressed in a way"),
    ],
)
def test_what_hdf5_allows_and_matlab_never_writes_is_refused(path, spoil, cause):
    write_v73(path, {"prob": norm_problem()})
    with h5py.File(path, "r+") as file:
        spoil(file["prob"])
    assert cause in refusal(path)
