import os
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of published observations, which are not part of this repository."""
    folder = os.environ.get("ASTRO_WELCH_DATA")
    if not folder:
        pytest.skip("set ASTRO_WELCH_DATA to the folder of published observations")
    return Path(folder)
