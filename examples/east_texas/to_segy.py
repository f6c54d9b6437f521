"""Write the East Texas line as SEG-Y, with the headers that it is published with.

    python to_segy.py Book_Seismic_Data.mat raw.sgy

The line is from Mousa & Al-Shuhail (2011), Processing of Seismic Reflection Data Using MATLAB. No licence is stated.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.io import loadmat

# The first byte and the type of each Seismic Unix header that the file fills in. Its `tracf` is not the channel.
FIELDS = {
    "tracl": (1, ">i4"),
    "fldr": (9, ">i4"),
    "trid": (29, ">i2"),
    "offset": (37, ">i4"),
    "gelev": (41, ">i4"),
    "selev": (45, ">i4"),
    "sdepth": (49, ">i4"),
    "scalel": (69, ">i2"),
    "scalco": (71, ">i2"),
    "sx": (73, ">i4"),
    "gx": (81, ">i4"),
    "ns": (115, ">i2"),
    "dt": (117, ">i2"),
}

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("mat")
parser.add_argument("segy", type=Path)
arguments = parser.parse_args()

published = loadmat(arguments.mat, simplify_cells=True)
samples, count = published["D"].shape
layout = {
    "names": [*FIELDS, "samples"],
    "formats": [kind for _, kind in FIELDS.values()] + [(">f4", samples)],
    "offsets": [byte - 1 for byte, _ in FIELDS.values()] + [240],
}
traces = np.zeros(count, np.dtype(layout))
traces["samples"] = published["D"].T
for name in FIELDS:
    traces[name] = [header[name] for header in published["H"]]

binary_header = np.zeros(200, ">i2")
# The sample interval (µs), the samples in a trace, IEEE floats, lengths in feet, and revision 1.
binary_header[[8, 10, 12, 27, 150]] = traces["dt"][0], samples, 5, 2, 256
with arguments.segy.open("wb") as file:
    file.write("C 1 EAST TEXAS LAND LINE, MOUSA AND AL-SHUHAIL (2011)".ljust(3200).encode("cp037"))
    file.write(binary_header.tobytes() + traces.tobytes())
