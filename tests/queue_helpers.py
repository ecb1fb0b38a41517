"""A station simulated car by car, with none of the product's code: an independent check of the formulas."""

import heapq

import numpy as np

TWO_PEAKS = np.interp(np.arange(24), [0, 3, 9, 12, 17, 24], [0.1, 0.05, 1, 0.6, 1, 0.1])


def poisson_times(generator, arrivals, step_min):
    counts = generator.poisson(arrivals)
    return np.sort((np.repeat(np.arange(len(counts)), counts) + generator.random(counts.sum())) * step_min)


def waits(times, durations, units):
    free, found = [0.0] * units, []
    for time, duration in zip(times.tolist(), np.broadcast_to(durations, times.shape).tolist(), strict=True):
        start = max(time, free[0])
        heapq.heapreplace(free, start + duration)
        found.append(start - time)
    return np.array(found)


def assert_within_error(predicted, samples):
    """Four standard errors of the mean of independent samples."""
    error = np.std(samples, ddof=1) / np.sqrt(len(samples))
    assert 4 * error < 0.25 * predicted, "too few samples to tell"
    assert abs(np.mean(samples) - predicted) <= 4 * error
