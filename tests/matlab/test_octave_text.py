"""Every type that Octave's text format has, against Octave's own binary copy of it."""

from math import inf

import pytest

from gkypsdp.matlab.workspace import open_workspace
from tests.matlab.samples import assert_same
from tests.matlab.writers import needs_octave, octave

EXPRESSIONS = [
    "pi",
    "1e-300 - 2i",
    "true",
    "[true, false]",
    "single(1.5)",
    "single([1.5, 2i])",
    "uint8(200)",
    "int16([1, 2, 3; 4, 5, -6])",
    "[1, NaN; -Inf, NA]",
    "[1 + 2i, 3; 4, 5i; 6, 7]",
    "reshape(1:12, 2, 3, 2) * 1i",
    "zeros(0, 3)",
    "zeros(3, 0)",
    "1:4",
    "0:0.1:0.3",
    "0:0.3:1",
    "5:-2:0",
    "1:0",
    "eye(2, 3)",
    "eye(2) * 1i",
    "eye(3)(:, [2, 3, 1])",
    "eye(3)([2, 3, 1], :)",
    "find([0, 1, 1])",
    "sparse([1, 0, 2; 0, 3i, 0])",
    "sparse(2, 3)",
    "'some text'",
    "''",
    "{1, 'a'; [], {2}}",
    "cell(0, 3)",
    "cell(1, 1, 2)",
    "struct()",
    "struct('a', {1, 2})",
    "struct('a', {1, 2})(2)",
    "struct('a', {{1}}, 'b', struct('c', 2))",
]


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("types")
    lines = [f"v{k} = {expression};" for k, expression in enumerate(EXPRESSIONS)]
    octave("\n".join(["global v0", *lines, "save text.mat", "save -v7 binary.mat"]), folder)
    read = []
    for name in ("text.mat", "binary.mat"):
        with open_workspace(folder / name, inf) as workspace:
            read.append(workspace.read(workspace.variables))
    return read


@needs_octave
@pytest.mark.parametrize("k", range(len(EXPRESSIONS)), ids=EXPRESSIONS)
def test_text_and_binary_agree(copies, k):
    text, binary = copies
    assert_same(text[f"v{k}"], binary[f"v{k}"])
