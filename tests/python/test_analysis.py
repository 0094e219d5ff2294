"""The error analysis against exact formulas."""
import numpy as np
import pytest
import scipy.signal

import gwhmc


def test_the_autocorrelation_of_a_first_order_process():
    series = scipy.signal.lfilter([1], [1, -0.8], np.random.default_rng(1).normal(size=100_000))
    found = gwhmc.gamma_method(series)
    assert found.mean == pytest.approx(series.mean(), abs=1e-12)
    assert found.tau_int == pytest.approx(4.5, abs=4 * found.tau_int_error)
    assert found.error == pytest.approx(5 / np.sqrt(len(series)), rel=0.1)


def test_mass_and_decay_constant_of_one_state():
    mass, amplitude, times = 0.4, 0.3, np.arange(12)
    correlator = amplitude**2 * (np.exp(-mass * times) + np.exp(-mass * (12 - times))) / (2 * mass)
    assert [m.mean for m in gwhmc.effective_masses([correlator] * 3)] == pytest.approx([mass] * 6)
    constants = gwhmc.effective_decay_constants([correlator] * 3, mass=0.05)
    assert [f.mean for f in constants] == pytest.approx([0.1 * amplitude / mass**2] * 6)


def test_the_scales_of_a_constant_energy():
    t0, w0 = gwhmc.flow_scales(np.full((2, 41), 0.3), flow_time=2.0)
    assert (t0.mean, w0.mean) == pytest.approx((1.0, 0.5**0.25))
