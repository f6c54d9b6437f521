"""Draw the East Texas line before and after compensation, with their spectra, and print how the two compare.

    python picture.py before.sgy after.sgy east_texas.png

docs/east-texas.md defines the figures.
"""

import argparse

import numpy as np

import qdevito as qd

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
for name in ("before", "after", "picture"):
    parser.add_argument(name)
arguments = parser.parse_args()

before, after = (qd.io.read_grid(path) for path in (arguments.before, arguments.after))
x, z = qd.Grid(after.values.shape, after.spacing, after.origin).axes
images = {"Without compensation": before.values, "With compensation": after.values}


def between(axis, first, last):
    return slice(np.searchsorted(axis, first), np.searchsorted(axis, last, "right"))


spread, reflections = between(x, 0, 2150), between(z, 800, 3400)
for name, image in images.items():
    reflector, beneath = (image[spread, between(z, *depths)].std() for depths in ((2660, 2860), (3500, 4300)))
    window = image[spread, reflections]
    amplitudes = np.sqrt(np.mean(np.abs(np.fft.rfft(window * np.hanning(window.shape[1]))) ** 2, axis=0))
    wavenumbers = 1000 * np.fft.rfftfreq(window.shape[1], z[1] - z[0])
    centroid = np.average(wavenumbers, weights=amplitudes**2)
    width = np.sqrt(np.average((wavenumbers - centroid) ** 2, weights=amplitudes**2))
    print(f"{name}: contrast {reflector / beneath:.1f}, centroid {centroid:.1f} and width {width:.1f} cycles/km")

# Compensation raises every level, so each image is scaled to its own RMS in the box.
scaled = {name: image / image[spread, reflections].std() for name, image in images.items()}
figure = qd.plot.comparison(scaled, (x, z), (spread, reflections), title="East Texas", clip=98)
qd.plot.save(figure, arguments.picture)
