"""Packaging for gkypsdp. Tool settings are in pyproject.toml."""

import re
from pathlib import Path

from setuptools import find_packages, setup

HERE = Path(__file__).parent
VERSION = re.findall(r'__version__ = "(.+)"', (HERE / "gkypsdp/version.py").read_text())[0]

EXTRAS = {
    "plot": ["matplotlib>=3.7"],
    "clarabel": ["clarabel>=0.10"],
    "hdf5": ["h5py>=3.8"],
    "cvxpy": ["cvxpy>=1.5"],
}
EXTRAS["all"] = sorted({name for names in EXTRAS.values() for name in names})
EXTRAS["test"] = [*EXTRAS["all"], "pytest>=8", "pytest-xdist", "control>=0.10", "dask[distributed]"]
EXTRAS["dev"] = [*EXTRAS["test"], "ruff", "mypy"]

setup(
    name="gkypsdp",
    version=VERSION,
    description="A fast solver for semidefinite programs from the generalized KYP lemma",
    long_description=(HERE / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license="GPL-3.0-or-later",
    packages=find_packages(include=["gkypsdp", "gkypsdp.*"]),
    package_data={"gkypsdp": ["py.typed"], "gkypsdp.matlab": ["*.m", "*/*.m"]},
    python_requires=">=3.11",
    install_requires=[
        "numpy>=2.0",
        "scipy>=1.13",
        "cvxopt>=1.3.2",
        "slycot>=0.6",
        "threadpoolctl>=3.1",
        "tqdm>=4.60",
    ],
    extras_require=EXTRAS,
    entry_points={"console_scripts": ["gkypsdp = gkypsdp.cli:main"]},
    classifiers=[
        "Intended Audience :: Science/Research",
        "Programming Language :: Python :: 3",
        "Topic :: Scientific/Engineering :: Mathematics",
        "Typing :: Typed",
    ],
)
