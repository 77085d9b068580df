"""Packaging for gkypsdp. Tool settings are in pyproject.toml."""

import re
from pathlib import Path

from setuptools import find_packages, setup

HERE = Path(__file__).parent
VERSION = re.findall(r'__version__ = "(.+)"', (HERE / "gkypsdp/version.py").read_text())[0]

# Each lower bound is a release that .ci/floors tests. Those of Matplotlib and h5py are their first
# that load with NumPy 2.
REQUIRED = [
    "numpy>=2.0",
    "scipy>=1.13",
    "cvxopt>=1.3.2",
    "slycot>=0.7",  # the first with wheels
    "threadpoolctl>=3.5",  # the first that finds NumPy 2's BLAS
    "tqdm>=4.60",
]
EXTRAS = {
    "plot": ["matplotlib>=3.8.4"],
    "clarabel": ["clarabel>=0.11"],  # the first with a callback
    "hdf5": ["h5py>=3.11"],
    "cvxpy": ["cvxpy>=1.6"],
}
EXTRAS["all"] = sorted({name for names in EXTRAS.values() for name in names})
EXTRAS["test"] = [
    *EXTRAS["all"],
    "pytest>=8",
    "pytest-xdist",
    "psutil>=6",
    "control>=0.10.1",
    "dask[distributed]",
]
EXTRAS["docs"] = [
    "mkdocs~=1.6",
    "mkdocstrings-python",
    "pymdown-extensions",
    "latex2mathml",
    "ruff",
]
EXTRAS["dev"] = [*EXTRAS["test"], *EXTRAS["docs"], "mypy"]


def long_description() -> str:
    """The README for an index page, where a relative link or figure would lead nowhere.

    Such a figure is left out, and such a link names its file in the source distribution instead.
    """
    text = (HERE / "README.md").read_text(encoding="utf-8")
    link = r"\[([^\[\]]*)\]\((?!\w+:|#)([^)#]+)[^)]*\)"
    parts = re.split(r"(```.*?```)", text, flags=re.DOTALL)
    for k in range(0, len(parts), 2):  # code stays as it is
        parts[k] = re.sub(link, r"\1 (`\2`)", re.sub(f"!{link}", "", parts[k]))
    return "".join(parts)


setup(
    name="gkypsdp",
    version=VERSION,
    description="A fast solver for semidefinite programs from the generalized KYP lemma",
    long_description=long_description(),
    long_description_content_type="text/markdown",
    author="The gkypsdp developers",
    license="GPL-3.0-or-later",
    license_files=["LICENSE"],
    keywords=["KYP lemma", "semidefinite programming", "LMI", "robust control", "filter design"],
    packages=find_packages(include=["gkypsdp", "gkypsdp.*"]),
    package_data={"gkypsdp": ["py.typed"], "gkypsdp.matlab": ["*.m", "*/*.m"]},
    python_requires=">=3.11",
    install_requires=REQUIRED,
    extras_require=EXTRAS,
    entry_points={"console_scripts": ["gkypsdp = gkypsdp.cli:main"]},
    classifiers=[
        "Development Status :: 4 - Beta",
        "Intended Audience :: Science/Research",
        "Operating System :: POSIX :: Linux",
        "Programming Language :: Python :: 3 :: Only",
        "Programming Language :: Python :: 3.11",
        "Programming Language :: Python :: 3.12",
        "Programming Language :: Python :: 3.13",
        "Programming Language :: Python :: 3.14",
        "Topic :: Scientific/Engineering :: Mathematics",
        "Typing :: Typed",
    ],
)
