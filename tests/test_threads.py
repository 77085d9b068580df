"""The limit on BLAS threads."""

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from gkypsdp.threads import all_blas_threads, one_blas_thread


def counts():
    """Of the libraries that can use threads; cvxopt's own OpenBLAS cannot."""
    return {
        library["filepath"]: library["num_threads"]
        for library in threadpool_info()
        if library["user_api"] == "blas" and library.get("threading_layer") != "disabled"
    }


def test_numpys_blas_is_held_to_one_thread_and_released():
    with threadpool_limits(2, user_api="blas"):
        before = counts()
        if np.show_config("dicts")["Build Dependencies"]["blas"]["name"] == "scipy-openblas":
            assert any("numpy" in path for path in before)
        with one_blas_thread():
            assert counts() == dict.fromkeys(before, 1)
            with all_blas_threads():
                assert counts() == before
            assert counts() == dict.fromkeys(before, 1)
        assert counts() == before
