"""What do greedy rows buy, in iterations and in seconds?

python examples/analyse_speedup.py paper.zarr
"""

import sys

import xarray as xr

from bregsweep.analysis import speedup

tree = xr.open_datatree(sys.argv[1], engine="zarr", chunks={})
for name, runs in sorted(tree.children.items()):
    if {"grnbk", "nbk"} <= set(runs["solver"].values):
        table = speedup(runs, "grnbk", baseline="nbk").to_dataframe()
        print(f"\n{name}: how many times as fast grnbk is as nbk")
        print(table[["iterations", "seconds", "pairs", "both_converged"]].round(2).to_string())
