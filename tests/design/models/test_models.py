"""Models mean what their libraries mean by them, judged by one dense solve a frequency."""

import numpy as np
import pytest
from scipy import signal

from gkypsdp import GkypsdpWarning, InputError
from gkypsdp.design import peak_gain, system, taps

W = np.linspace(0.01, 3.1, 23)
CIRCLE = np.exp(1j * W)


def values(G, points):
    """The response to the first input, with one row for each output."""
    states = np.linalg.solve(points[:, None, None] * np.eye(len(G.A)) - G.A, G.B)
    return np.squeeze((G.C[0] @ states + G.D[0])[:, :, 0].T)


def assert_close(found, expected, tolerance=1e-10):
    assert abs(found - expected).max() <= tolerance * abs(expected).max()


def random_roots(rng, count, discrete):
    pairs = rng.integers(count // 2 + 1)
    if discrete:
        upper = rng.uniform(0, 0.99, pairs) * np.exp(1j * rng.uniform(0, np.pi, pairs))
        real = rng.uniform(-0.99, 0.99, count - 2 * pairs)
    else:
        upper = 10 ** rng.uniform(-2, 2, pairs) * np.exp(1j * rng.uniform(0, np.pi, pairs))
        real = -(10 ** rng.uniform(-2, 2, count - 2 * pairs))
    return rng.permutation(np.r_[upper, upper.conj(), real])


@pytest.mark.parametrize("discrete", [False, True])
def test_random_zeros_and_poles(discrete):
    rng, w = np.random.default_rng(0), np.geomspace(1e-3, 1e3, 25)
    for _ in range(300):
        n = rng.integers(1, 11)
        z, p = random_roots(rng, rng.integers(n + 1), discrete), random_roots(rng, n, discrete)
        k = rng.standard_normal()
        G = system((signal.dlti if discrete else signal.lti)(z, p, k))
        assert G.real and len(G.A) == n
        if discrete:
            assert_close(values(G, CIRCLE), signal.freqz_zpk(z, p, k, W)[1])
        else:
            assert_close(values(G, 1j * w), signal.freqs_zpk(z, p, k, w)[1], 1e-8)


@pytest.mark.parametrize(
    ("kind", "order", "corner", "band"),
    [
        ("ellip", 3, 10, "low"),
        ("ellip", 9, 1e9, "high"),
        ("butter", 60, 100, "low"),
        ("butter", 60, 1e5, "low"),
        ("butter", 60, 1e-5, "low"),
        ("butter", 60, 1e6, "high"),
        ("cheby1", 30, 1e10, "low"),
        ("cheby2", 15, 1e-9, "low"),
        ("butter", 12, [0.99e8, 1.01e8], "bandpass"),
        ("ellip", 7, [1, 1e4], "bandstop"),
    ],
)
def test_analog_filters_at_any_scale(kind, order, corner, band):
    z, p, k = signal.iirfilter(order, corner, 1, 40, band, True, kind, "zpk")
    s = 1j * np.outer(corner, np.r_[np.geomspace(0.02, 90, 21), 1, 0.99, 1.01]).ravel()
    logarithm = np.log(k) + np.log(s[:, None] - z).sum(1) - np.log(s[:, None] - p).sum(1)
    G = system((z, p, k))
    assert_close(values(G, s), np.exp(logarithm))
    assert max(abs(G.A).max(), abs(G.B).max()) < 1e3 * abs(p).max()


@pytest.mark.parametrize(
    ("kind", "order", "corner", "band", "ripple"),
    [
        ("butter", 8, 80 / 24000, "low", 1),
        ("butter", 4, [22.3 / 22050, 28.1 / 22050], "bandpass", 1),
        ("butter", 61, 0.01, "high", 1),
        ("cheby1", 30, 0.3, "low", 40),
        ("ellip", 11, 0.002, "low", 1),
        ("cheby2", 9, [0.2, 0.21], "bandstop", 1),
    ],
)
def test_digital_filters_as_roots_and_as_sections(kind, order, corner, band, ripple):
    zpk = signal.iirfilter(order, corner, ripple, 60, band, False, kind, "zpk")
    sos = signal.zpk2sos(*zpk)
    w = np.r_[W, np.pi * np.outer(corner, np.linspace(0.1, 1.5, 29)).ravel()]
    for G in (system(zpk, fs=2), system((*zpk, 0.5))):
        assert_close(values(G, np.exp(1j * w)), signal.freqz_zpk(*zpk, w)[1])
    G = system(sos=sos, fs=2)
    assert_close(values(G, np.exp(1j * w)), signal.sosfreqz(sos, w)[1], 1e-8)
    assert (len(G.A), G.dt, G.real) == (len(zpk[1]), 0.5, True)


def test_random_sections():
    rng = np.random.default_rng(1)
    for _ in range(100):
        sos = rng.standard_normal((rng.integers(1, 6), 6))
        sos *= rng.random(sos.shape) > 0.2
        sos[:, 3] = 1
        assert_close(values(system(sos=sos), CIRCLE), signal.sosfreqz(sos, W)[1])
    assert system(sos=sos).dt is True


def test_analog_sections():
    zpk = signal.ellip(5, 1, 40, 2, analog=True, output="zpk")
    G = system(sos=signal.zpk2sos(*zpk, analog=True), dt=0)
    assert_close(values(G, 1j * W), signal.freqs_zpk(*zpk, W)[1])


def test_a_long_fir_filter_from_its_zeros():
    h = signal.firwin(60, 0.3)
    G = system((np.roots(h), np.zeros(59), h[0], 1))
    assert_close(values(G, CIRCLE), signal.freqz(h, 1, W)[1], 1e-8)


@pytest.mark.parametrize(
    "zpk",
    [
        ([], [], -2),
        ([], [0, 0, 0], 2),
        ([0, 0], [1j, -1j], 1j),
        ([2j, -2j], [0, 0], 3),
        ([1j, 2], [-1 + 2j, -3, -1 - 2j], -1),
        ([-1 + 1j, -1 - 1j], [-2, -3], 0),
    ],
)
@pytest.mark.parametrize("dt", [0, 1])
def test_roots_on_the_boundary_and_complex_ones(zpk, dt):
    z, p, k = zpk
    points = CIRCLE if dt else 1j * W
    expected = k * (points[:, None] - z).prod(1) / (points[:, None] - p).prod(1)
    assert_close(values(system(zpk, dt=dt), points), expected)


@pytest.mark.filterwarnings("ignore::scipy.signal.BadCoefficients")
@pytest.mark.parametrize("method", ["zoh", "bilinear", "foh"])
@pytest.mark.parametrize(
    "zpk", [([-2], [-1], 3), ([], [-1], 3), ([], [0, -1], 1), ([-4], [-1 + 2j, -1 - 2j, -3], -2)]
)
def test_all_that_cont2discrete_returns(zpk, method):
    expected = signal.dfreqresp(signal.cont2discrete(signal.zpk2ss(*zpk), 0.1, method), W)[1]
    for model in (zpk, signal.zpk2tf(*zpk), signal.zpk2ss(*zpk), signal.lti(*zpk)):
        G = system(signal.cont2discrete(model, 0.1, method))
        assert G.dt == 0.1
        assert_close(values(G, CIRCLE), expected, 1e-9)


def test_a_sampled_numerator_with_several_outputs():
    num, den, dt = signal.cont2discrete(([[0, 1], [2, 3]], [1, 2, 5]), 0.1)
    expected = np.array([signal.freqz(row, den, W)[1] for row in num])
    assert_close(values(system((num, den, dt)), CIRCLE), expected)


@pytest.mark.parametrize("dt", [None, True])
def test_a_dlti_without_a_sample_time_is_discrete(dt):
    tuples = [([1], [1, -0.5]), ([], [0.5], 1), (0.5, 1, 1, 0)]
    for form in [signal.dlti(*t, dt=dt) for t in tuples] + [(*t, dt) for t in tuples[:2]]:
        assert system(form).dt is True
        assert peak_gain(form).gain == pytest.approx(2)


@pytest.mark.parametrize("h", [[1, 2], [0, 1, -3, 2], [1, 0, 0], [1, 2j, 3]])
def test_fir_taps_follow_lfilter(h):
    for G in (system((h, 1), fs=2), system((h, [1]), dt=True), system((h, 1, 0.5))):
        assert_close(values(G, CIRCLE), signal.freqz(h, 1, W)[1])
        assert len((G - taps(len(h))).A) == len(h) - 1


def test_a_short_or_padded_numerator_is_in_descending_powers():
    assert_close(values(system(([1], [1, -0.5]), dt=1), CIRCLE), 1 / (CIRCLE - 0.5))
    with pytest.warns(GkypsdpWarning, match="lfilter"):
        assert system(([0, 0, 2], 1), dt=1).static


@pytest.mark.parametrize(
    ("model", "given", "at_2", "dt"),
    [
        (([], [-1], 3), None, 1, 0),
        (([-2], [-1], -3), None, -4, 0),
        (([-2], [-1], 3), 0, 4, 0),
        (([-2], [-1], 3), 0.1, 4, 0.1),
        (([0, 0, 3], [1, 1], 0.1), None, 1, 0.1),
        (([], [-1], 3, 0.1), None, 1, 0.1),
        (([], [], 3, 0.1), None, 3, 0.1),
        (([-2], [-1, 1], 3, 0.1), None, 4, 0.1),
        ((-1, 1, 3, 0.5), None, 1.5, 0),
        (([-1], [1], [3], [0.5]), None, 1.5, 0),
        (([-1], [1], 3, 0), None, 1, 0),
        (([-1], [1], 3, 0.5), 1, 1.5, 1),
        (([[-1]], [1], 3, 0.5), None, 1.5, 0),
        (([], [], [], 3), None, 3, None),
        (([], 0, 0, 3), None, 3, None),
        ((None, None, None, 3), None, 3, None),
    ],
)
def test_tuples_that_the_data_decide(model, given, at_2, dt):
    G = system(model, dt=given)
    assert (values(G, np.array([2.0])), G.dt) == (pytest.approx(at_2), dt)


SOS = signal.butter(6, 0.2, output="sos")
ANALOG = signal.butter(3, 2, analog=True, output="sos")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: system(([1], [1, -0.5], 0.1)), r"lti\(z, p, k\).*system\(\(num, den\), dt=dt\)"),
        (lambda: system(([0.5], [0.9], 3, 0.1)), r"dlti\(z, p, k, dt=dt\).*\[\[a\]\]"),
        (lambda: system(([], [-1], 3, 0)), "no positive sample time"),
        (lambda: system(([-1, -2], [-3], 5)), "improper"),
        (lambda: system(([1], [1, 2], [3, 4])), "last entry"),
        (lambda: system(([1, 2, 3], 1)), r"improper.*system\(\(h, 1\), fs=fs\)"),
        (lambda: system(([1, 2, 3], [1, 0.5]), dt=1), "improper.*lfilter"),
        (lambda: system(signal.dlti([1, 2, 3], 1)), "improper"),
        (lambda: system(([], [0.5], 1, 0.1), dt=0.2), "sample time 0.1.*sample time 0.2"),
        (lambda: system(([], [-1e-9] * 40, 1)), "too large"),
        (lambda: system(signal.lti(np.ones((2, 2)), [1, 2], 1)), "zeros has shape"),
        (lambda: system(SOS), r"sos=sos.*\(\[\], \[\], \[\], D\)"),
        (lambda: peak_gain(SOS[:1], dt=1), "sos=sos"),
        (lambda: taps(3) * SOS, "sos=sos"),
        (lambda: system(SOS.tolist()), "sos=sos"),
        (lambda: system(ANALOG), "sos=sos"),
        (lambda: system(sos=ANALOG), "dt=0"),
        (lambda: system(sos=SOS[:, :5]), "sos has shape"),
        (lambda: system(sos=[1, 2, 3, 0, 0, 0]), "denominator 0"),
        (lambda: system(1, sos=SOS), "Both"),
        (lambda: system([]), "sequence of 0"),
    ],
)
def test_errors_say_how_to_spell_the_model(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_static_gains_with_six_columns():
    assert system(([], [], [], SOS)).shape == (3, 6)
    assert system(np.eye(6)[3:5]).static


def test_two_sections_in_a_list_draw_a_warning():
    with pytest.warns(GkypsdpWarning, match="sos=sos"):
        system(SOS[:2].tolist())
