import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def data():
    """An unbalanced panel, whose columns are in another order than any formula's."""
    rng = np.random.default_rng(0)
    n = 300
    data = pd.DataFrame(rng.normal(size=(n, 3)), 1000 + np.arange(n), ["noise", "b", "a"])
    data = data.assign(
        size=rng.uniform(1, 9, n),
        arm=rng.choice(["x", "y"], n),
        firm=rng.integers(20, size=n),
        year=rng.integers(5, size=n),
        w=rng.uniform(0.5, 2, n),
    )
    data["w"] /= data.w.mean()
    signal = 2 * data.a - 2 * data.b + 3 * np.log(data["size"]) + 3 * (data.arm == "y")
    data["y"] = signal + data.firm / 10 + rng.normal(size=n)
    latent = signal + 3 * rng.logistic(size=n)
    return data.assign(yes=1 * (latent > 6), grade=np.digitize((latent + signal) / 2, [3, 9]))
