"""Gravity by latitude, by height and by depth: gravity.png"""

import matplotlib.pyplot as plt
import numpy as np

from xgravdepth import normal_gravity, ocean_gravity

MILLIGAL = 1e-5
figure, (by_latitude, by_height, by_depth) = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")

latitude = np.linspace(-90, 90, 181)
for model in ("sphere", "rotating-sphere", "wgs84"):
    by_latitude.plot(latitude, normal_gravity(latitude, model=model), label=model)
by_latitude.set(xlabel="latitude (°N)", ylabel="gravity at the surface (m s⁻²)")

height = np.linspace(0, 20e3, 101)
for law in ("exact", "second-order", "first-order", "inverse-square"):
    error = normal_gravity(20, height, height_law=law) - normal_gravity(20, height)
    by_height.plot(error / MILLIGAL, height / 1000, label=law)
by_height.set(xlabel="difference from the closed form at 20°N (mGal)", ylabel="height (km)")

depth = np.linspace(0, 11e3, 101)
for law, style in (("linear", "-"), ("two-body", "--"), ("pressure", ":")):
    by_depth.plot(ocean_gravity(20, depth=depth, law=law), depth / 1000, style, label=law)
by_depth.set(xlabel="gravity at 20°N (m s⁻²)", ylabel="depth (km)")
by_depth.invert_yaxis()

for axes in figure.axes:
    axes.legend()
figure.savefig("gravity.png")
