"""The README's pictures, and the output of the manual's worked example."""

import argparse
import contextlib
import io
import runpy
import shutil
import tempfile
import textwrap
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.timeseries import LombScargle
from matplotlib import pyplot

from astro_welch import CoherenceSpectrum, WelchPeriodogram, simulate_star


def three_spectra():
    star, frequency = simulate_star(), np.linspace(0.004, 0.15, 1500) / u.day
    data, size = (star.time, star["rv"], star["rv_err"]), (7, 5.4)
    figure, axes = pyplot.subplots(3, sharex=True, figsize=size, layout="constrained")
    pair = CoherenceSpectrum(star.time, star["halpha"], star["rv"])
    curves = [(x, x.power(frequency)) for x in (LombScargle(*data), WelchPeriodogram(*data))]
    titles = [
        "LombScargle: is each peak a planet?",
        "WelchPeriodogram: the mean over five segments",
        "CoherenceSpectrum: H-alpha shares only the star's rotation",
    ]
    for ax, (spectrum, values), title in zip(
        axes, [*curves, (pair, pair.coherence(frequency))], titles, strict=True
    ):
        ax.plot(frequency, values, color="#0072B2", lw=0.9)
        ax.axhline(spectrum.false_alarm_level(0.01), color="k", ls="--", lw=0.7)
        ax.set_title(title, loc="left", size=10)
        ax.set(ylabel="Coherence" if spectrum is pair else "Power", xlim=(0, 0.15), ylim=(0, None))
    for period, label in ((27, "spots, 27 d"), (9.3, "planet, 9.3 d")):
        axes[0].text(1 / period + 0.004, 0.88, label, transform=axes[0].get_xaxis_transform())
    axes[-1].set_xlabel("Frequency [1/d]; dashed lines are 1% false-alarm levels")
    return figure


def worked_star(file: Path, output: Path) -> None:
    script, printed = Path(__file__).with_name("worked_star.py").resolve(), io.StringIO()
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(file, folder)
        with contextlib.chdir(folder), contextlib.redirect_stdout(printed):
            report = runpy.run_path(str(script))["report"]
        for name in ("pi_men.png", "pi_men_coherence.png"):
            shutil.copy(Path(folder, name), output)
    parts = printed.getvalue().split("\n\n")
    for name, shown in (
        ("answers", parts[:3]),
        ("orbits", parts[3:6]),
        ("methods", [report.methods()]),
    ):
        block = textwrap.indent("\n\n".join(shown), "    ")
        (output / f"pi_men_{name}.txt").write_text(f".. code-block:: text\n\n{block}\n", "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="piMen_RVBank.csv")
    parser.add_argument("--output", type=Path, required=True, help="folder for the pictures")
    options = parser.parse_args()
    three_spectra().savefig(options.output / "three_spectra.png", dpi=110)
    worked_star(options.file, options.output)


if __name__ == "__main__":
    main()
