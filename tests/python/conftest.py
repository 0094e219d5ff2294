"""GWHMC_PROGRAM names the program, and GWHMC_SHARED_DIR a folder of reference values. Tests that need one are skipped
without it."""
import os
from pathlib import Path

import numpy as np
import pytest


def path_from(variable):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} is not set")
    return Path(os.environ[variable]).resolve()


@pytest.fixture
def program():
    return path_from("GWHMC_PROGRAM")


@pytest.fixture
def shared():
    return path_from("GWHMC_SHARED_DIR")


@pytest.fixture
def gaussian():
    generator = np.random.default_rng(5)
    return lambda shape: generator.normal(size=shape) + 1j * generator.normal(size=shape)
