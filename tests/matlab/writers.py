"""Files as MATLAB and Octave write them, made without the code under test."""

import os
import shutil
import subprocess

import h5py
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import savemat

OCTAVE = shutil.which("octave-cli") or shutil.which("octave")
needs_octave = pytest.mark.skipif(OCTAVE is None, reason="Octave is not installed")

NORM_TEXT = """\
# Created by Octave 7.3.0
# name: prob
# type: scalar struct
# ndims: 2
 1 1
# length: 6
# name: w
# type: scalar
1


# name: A
# type: scalar
-1


# name: B
# type: scalar
1


# name: Phi
# type: cell
# rows: 1
# columns: 1
# name: <cell-element>
# type: matrix
# rows: 2
# columns: 2
 0 1
 1 0


# name: N
# type: diagonal matrix
# rows: 2
# columns: 2
4
0


# name: M
# type: sparse matrix
# nnz: 1
# rows: 4
# columns: 1
4 1 -1


# name: opt
# type: scalar struct
# ndims: 2
 1 1
# length: 2
# name: method
# type: sq_string
# elements: 1
# length: 7
sampled


# name: maxiters
# type: scalar
25


"""


def octave(script, folder, **environment):
    """Run a script in a folder and return what it printed; a failed `assert` fails the test."""
    (folder / "script_under_test.m").write_text(script, encoding="utf-8")
    done = subprocess.run(
        [OCTAVE, "--norc", "--quiet", "--no-history", "script_under_test.m"],
        cwd=folder,
        env=os.environ | {name: str(value) for name, value in environment.items()},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def as_cells(value):
    """Lists as cells, and whole numbers in the small types that MATLAB stores them in."""
    if isinstance(value, dict):
        return {name: as_cells(entry) for name, entry in value.items()}
    if isinstance(value, list):
        cell = np.empty((1, len(value)), object)
        for k, entry in enumerate(value):
            cell[0, k] = as_cells(entry)
        return cell
    if value is None:
        return np.zeros((0, 0))
    if isinstance(value, np.ndarray) and value.dtype == float:
        for dtype in (np.uint8, np.int16):
            if np.isin(value, np.arange(-100 * (dtype is np.int16), 256)).all():
                return value.astype(dtype)
    return value.copy() if sp.issparse(value) else value


def write_v6(path, variables):
    savemat(path, as_cells(variables))


def write_v7(path, variables):
    savemat(path, as_cells(variables), do_compression=True)


def write_v73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with open(path, "rb+") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


WRITERS = {"v6": write_v6, "v7": write_v7, "v7.3": write_v73}


def mark(node, kind, **attributes):
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    node.attrs.update(attributes)
    return node


def put(group, name, value):
    """Add a value to a v7.3 file."""
    if isinstance(value, dict):
        node = mark(group.create_group(name), "struct")
        for field, entry in value.items():
            put(node, field, entry)
        return node
    if isinstance(value, list):
        heap = group.file.require_group("#refs#")
        links = [[put(heap, f"r{os.urandom(6).hex()}", entry).ref] for entry in value]
        return mark(group.create_dataset(name, data=links, dtype=h5py.ref_dtype), "cell")
    if sp.issparse(value):
        node = mark(group.create_group(name), "double", MATLAB_sparse=np.uint64(value.shape[0]))
        node["jc"] = value.indptr.astype(np.uint64)
        if value.nnz:
            node["ir"], node["data"] = value.indices.astype(np.uint64), _paired(value.data)
        return node
    if isinstance(value, str):
        codes = np.frombuffer(value.encode("utf-16-le"), np.uint16)
        return mark(group.create_dataset(name, data=codes[:, None]), "char")
    array = np.zeros((0, 0)) if value is None else np.atleast_2d(value)
    if array.size == 0:
        shape = group.create_dataset(name, data=np.array(array.shape, np.uint64))
        return mark(shape, "double", MATLAB_empty=np.uint8(1))
    return mark(group.create_dataset(name, data=_paired(array.T), compression="gzip"), "double")


def _paired(array):
    if not np.iscomplexobj(array):
        return array.astype(float)
    return np.ascontiguousarray(array).view([("real", float), ("imag", float)])
