"""The noise transfer function of a delta-sigma modulator with the least peak in the signal band.

Its first tap is 1, as the loop needs a delay, and Lee's rule holds its gain to 1.5. See Nagahara
and Yamamoto, "Frequency domain min-max optimization of noise-shaping delta-sigma modulators".
"""

import figures
import numpy as np
from scipy.signal import freqz

from gkypsdp import Struct
from gkypsdp.design import Design, delay, gain, low, taps, variable, whole

ORDER, OVERSAMPLING, LEE = 32, 32, 1.5
EDGE = 0.5 / OVERSAMPLING  # in cycles per sample


def design() -> Struct:
    """A fixed first tap is beyond `fir`, so the filter is stated as a `Design`."""
    ntf, peak = 1 + delay(1) * taps(ORDER), variable("peak")
    limits = [gain(ntf, low(EDGE, fs=1), peak), gain(ntf, whole(fs=1), LEE)]
    return Design(limits, minimize=peak).solve()


def draw(figure: figures.Figure, best: Struct) -> None:
    """The gain under its two limits."""
    f, H = freqz(np.r_[1, best.taps], worN=np.geomspace(1e-3, 0.5, 2000), fs=1)
    ax = figure.subplots()
    ax.semilogx(f, 20 * np.log10(abs(H)))
    limits = 20 * np.log10([best.peak, best.peak, LEE, LEE])
    ax.fill_between([f[0], EDGE, EDGE, 0.5], limits, 12, **figures.FORBIDDEN)
    ax.set(xlabel="cycles per sample", ylabel="noise gain (dB)", xlim=(f[0], 0.5), ylim=(-70, 12))


def main(argv: list[str] | None = None) -> Struct:
    """Design, report and draw."""
    args = figures.parser(__doc__).parse_args(argv)
    best = design()
    print(f"The noise in the signal band is at most {20 * np.log10(best.peak):.1f} dB.")
    figures.present({"noise_shaper": lambda figure: draw(figure, best)}, args.save)
    return best


if __name__ == "__main__":
    main()
