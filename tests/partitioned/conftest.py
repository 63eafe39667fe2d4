import sys
from pathlib import Path

import dask
import pytest

sys.path.insert(0, str(Path(__file__).parent))
pytest.register_assert_rewrite("partitions")


@pytest.fixture(autouse=True)
def _settings():
    # Objects stay objects, as they do in memory. On partitions this small, threads only wait.
    with dask.config.set({"dataframe.convert-string": False, "scheduler": "synchronous"}):
        yield
