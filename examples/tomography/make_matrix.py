"""Write a small parallel-beam tomography problem: rays.mtx.gz, and the image as phantom.npy."""

import gzip
from pathlib import Path

import numpy as np
from scipy import io, sparse

SIDE, ANGLES = 24, 48
y, x = np.mgrid[-1 : 1 : SIDE * 1j, -1 : 1 : SIDE * 1j].reshape(2, -1)
phantom = 1.0 * (x**2 + (y / 0.8) ** 2 < 0.7) - 0.6 * ((x - 0.25) ** 2 + y**2 < 0.08)

views = []
for angle in np.linspace(0, np.pi, ANGLES, endpoint=False):
    # Each pixel is shared between the two detector cells nearest to its shadow.
    shadow = (x * np.cos(angle) + y * np.sin(angle) + 1.5) * SIDE / 2
    cell, share = shadow.astype(int), shadow % 1
    places = np.append(cell, cell + 1), np.tile(np.arange(SIDE**2), 2)
    views.append(sparse.csr_array((np.append(1 - share, share), places)))

folder = Path(__file__).parent
with gzip.open(folder / "rays.mtx.gz", "wb") as file:
    io.mmwrite(file, sparse.vstack(views))
np.save(folder / "phantom.npy", phantom)
