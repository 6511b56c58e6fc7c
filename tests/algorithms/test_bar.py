"""The progress bar, on a clock of the test's own."""

from types import SimpleNamespace

import numpy as np

from soil_monitor.algorithms.running.bar import Bar


def test_it_moves_through_a_silent_step_and_never_falls_or_runs_far_ahead():
    now, shown = [0.0], []
    feedback = SimpleNamespace(setProgress=lambda value: shown.append((now[0], value)), isCanceled=lambda: False)
    bar = Bar(feedback, lambda: now[0])
    now[0] = 10
    bar.report(0.2)
    for now[0] in np.arange(10, 70, 0.1):
        assert not bar.cancelled()
    bar.report(0.25)
    bar.report(0.6)
    times, values = np.transpose(shown)
    assert np.diff(times).max() < 2 and (np.diff(values) >= 0).all()
    assert 25 < values[-2] < 41 and values[-1] == 60
