"""Every Python block of the README and the manual runs.

The blocks of one page share a namespace and a temporary directory, in a process of their own.
"""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^( *)```python\b.*?\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def script_of(text):
    """The page's code on its own line numbers, so that a traceback points into the page."""
    lines = [""] * (text.count("\n") + 1)
    for block in BLOCK.finditer(text):
        first, code = text.count("\n", 0, block.start(2)), textwrap.dedent(block[2]).splitlines()
        lines[first : first + len(code)] = code
    return "\n".join(lines)


def run(page, folder):
    # As a script, so that a block may start worker processes.
    script = folder / f"{page.stem}_md.py"
    script.write_text(script_of(page.read_text(encoding="utf-8")), encoding="utf-8")
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    return subprocess.run(
        [sys.executable, script.name],
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "Agg", "PYTHONPATH": path},
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in page.read_text(encoding="utf-8")],
    ids=lambda page: page.name,
)
def test_the_code_of_a_page_runs(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    assert len(BLOCK.findall(text)) == text.count("```python"), "a block is not closed"
    done = run(page, tmp_path)
    assert done.returncode == 0, done.stderr


def test_a_broken_block_fails_at_its_line_of_the_page(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "```python\nx = 0\n```\n```sh\nexit\n```\n- item\n  ```python\n  1 / x\n  ```\n"
    )
    done = run(page, tmp_path)
    assert "line 9" in done.stderr
    assert "ZeroDivisionError" in done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_figures_of_a_page_exist(page):
    figures = re.findall(r"!\[.*?\]\((?!http)(.+?)\)", page.read_text(encoding="utf-8"))
    assert [name for name in figures if not (page.parent / name).is_file()] == []
