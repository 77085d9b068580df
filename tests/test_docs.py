"""The code in the README and the manual runs and prints what it says, and the links lead somewhere.

A page's Python blocks share a process and a temporary folder. Each `print` is followed by its
output as a comment. The page's MATLAB blocks and shell commands then run in the same folder.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import gkypsdp

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
# These install, check or time the package. .ci/run and the benchmarks' own tests cover them.
NOT_RUN = ("python3 -m venv", "pip ", "micromamba ", "mkdocs ", ".venv/", ".ci/")
ENVIRONMENT = os.environ | {
    "GKYPSDP_PYTHON": sys.executable,
    "MPLBACKEND": "Agg",
    "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])),
}


def read(page):
    return page.read_text(encoding="utf-8")


def pages_with(*languages):
    pages = [page for page in PAGES if any(f"```{name}\n" in read(page) for name in languages)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def code_of(page, language):
    """The page's code on its own line numbers, so that a traceback points into the page."""
    text = read(page)
    lines = [""] * (text.count("\n") + 1)
    for block in BLOCK.finditer(text):
        if block[2] == language:
            first, code = text.count("\n", 0, block.start(3)), textwrap.dedent(block[3])
            lines[first : first + code.count("\n")] = code.splitlines()
    return lines


def run(command, folder):
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def check_python(page, folder):
    lines, shown = code_of(page, "python"), {}
    for number, line in enumerate(lines, 1):
        if line.lstrip().startswith("print("):
            shown[f"line {number}"] = line.partition("  # ")[2]
            lines[number - 1] = line.replace("print(", f"print('line {number}:', ", 1)
    script = folder / f"{page.stem}_md.py"  # a file, so that a block may start worker processes
    script.write_text("\n".join(lines), encoding="utf-8")
    output = run([sys.executable, script.name], folder)
    assert dict(re.findall(r"^(line \d+): (.*)$", output, re.MULTILINE)) == shown


@pages_with("python", "sh")
def test_the_code_of_a_page_prints_what_it_shows(page, tmp_path):
    check_python(page, tmp_path)
    for line in code_of(page, "sh"):
        if line and not line.startswith(NOT_RUN) and "benchmarks" not in line:
            program, *arguments = shlex.split(line, comments=True)
            start = {"python": [], "gkypsdp": ["-m", "gkypsdp"]}[program]
            arguments = [str(ROOT / a) if a.startswith("examples/") else a for a in arguments]
            run([sys.executable, *start, *arguments], tmp_path)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
@pages_with("matlab")
def test_the_matlab_code_of_a_page_displays_what_it_shows(page, tmp_path):
    code = "\n".join(code_of(page, "matlab"))
    shown = re.findall(r"^disp\(.*\)  % (.*)$", code, re.MULTILINE)
    code = code.replace("/the/printed/folder", str(ROOT / "gkypsdp" / "matlab"))
    output = run(["octave-cli", "--norc", "--no-history", "--eval", code], tmp_path)
    assert shown
    assert output.splitlines()[-len(shown) :] == shown


@pytest.mark.parametrize(
    ("code", "complaint"),
    [("1 / x", "line 9"), ("print(x)  # 1", "'line 9': '0'"), ("print(x)", "'line 9': '0'")],
)
def test_a_wrong_block_fails_at_its_line_of_the_page(code, complaint, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        f"```python\nx = 0\n```\n```sh\nls\n```\n- item\n  ```python\n  {code}\n  ```\n"
    )
    with pytest.raises(AssertionError, match=complaint):
        check_python(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_block_is_closed_and_of_a_known_language(page):
    languages = [block[2] for block in BLOCK.finditer(read(page))]
    assert 2 * len(languages) == read(page).count("```")
    assert set(languages) <= {"python", "matlab", "sh", "text"}


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_and_figures_of_a_page_exist(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", read(page)))
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.is_file(), name
        assert not anchor or anchor in anchors_of(target), f"{name}#{anchor}"


def test_the_reference_has_every_public_name():
    public = {*gkypsdp.__all__, *gkypsdp.design.__all__} - {"design", "__version__"}
    listed = re.findall(r"^::: \S+\.(\w+)$", read(ROOT / "docs" / "reference.md"), re.MULTILINE)
    assert sorted(listed) == sorted(public)


def test_every_example_is_listed():
    listed = re.findall(r"ex_\w+\.py", read(ROOT / "docs" / "examples.md"))
    assert set(listed) == {script.name for script in (ROOT / "examples").glob("ex_*.py")}


def test_the_citation_has_the_version():
    assert f"\nversion: {gkypsdp.__version__}\n" in read(ROOT / "CITATION.cff")
