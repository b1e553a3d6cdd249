"""Draw the first setting of a store's first experiment, and adjust the figure before saving it.

python examples/analyse_curves.py paper.zarr    # writes convergence.pdf
"""

import sys

import xarray as xr

from bregsweep.analysis.figures import plot_convergence

tree = xr.open_datatree(sys.argv[1], engine="zarr", chunks={})
runs = tree[min(tree.children)].to_dataset()
first_setting = {axis: 0 for axis in runs["status"].dims if axis not in ("solver", "seed")}

figure = plot_convergence(runs.isel(first_setting), theory=["forecast"])
figure.set_size_inches(6, 4.5)
figure.savefig("convergence.pdf")
print("Wrote convergence.pdf")
