import numpy as np
import pytest

from benchmarks.schedulers.meter import Meter


def test_quantiles_are_read_from_the_histograms_of_all_tasks(tmp_path):
    meter = Meter(tmp_path / "meter")
    assert meter.read().latency_ms(0.5) is None
    nanos = np.random.default_rng(0).lognormal(15, 1, 20_000)
    tasks, columns = 1 + np.arange(len(nanos)) % 3, 4 + (32 * np.log(nanos)).astype(int)
    np.add.at(np.memmap(meter.path, np.int64, "r+").reshape(-1, 1024), (tasks, columns), 1)
    for quantile in (0.5, 0.99):
        exact_ms = np.quantile(nanos, quantile) / 1e6
        assert meter.read().latency_ms(quantile) == pytest.approx(exact_ms, rel=0.01)
