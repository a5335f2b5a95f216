"""The manual's worked example. Run it in a folder that holds piMen_RVBank.csv."""

# read
import numpy as np
from astropy import units as u

from astro_welch import CoherenceSpectrum, bin_nightly, read_timeseries, select, vet

star = read_timeseries("piMen_RVBank.csv")
for name in ("RV_mlc_nzp", "e_RV_mlc_nzp"):
    star[name].unit = u.m / u.s

# vet
report = vet(star, name="pi Men", stellar_mass=1.09 * u.M_sun, stellar_mass_error=0.04 * u.M_sun)
print(report)

# figure
report.plot().savefig("pi_men.png", dpi=110)

# coherence
nights = bin_nightly(select(star, start="2018-10-01", end="2020-04-01"))
pair = CoherenceSpectrum.from_timeseries(nights, "Halpha", "RV_mlc_nzp")
frequency = np.linspace(0.01, 0.45, 800) / u.day
pair.plot(frequency, periods=[6.268] * u.day).figure.savefig("pi_men_coherence.png", dpi=110)

# save
report.write("pi_men.tex", overwrite=True)
report.write("pi_men.ecsv", overwrite=True)
report.to_radvel("pi_men_radvel.py", overwrite=True)
