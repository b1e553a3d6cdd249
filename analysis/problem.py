"""What an experiment's attributes say about its problem and its stopping rule."""

import json
from collections.abc import Mapping
from typing import Any

import xarray as xr

Attributes = Mapping[Any, Any]

# Named here, since the registry of families would import the compiler.
LINEAR_FAMILIES = ("linear_file", "random_linear", "simplex_linear", "sparse_linear", "tomography")


def solver_parameters(attrs: Attributes) -> set[str]:
    users = json.loads(attrs.get("inputs", "{}")).get("axes", {})
    return {axis for user, axes in users.items() if user != "the problem" for axis in axes}


def noise_axes(data: xr.Dataset) -> list[str]:
    """Those that perturb the equations. A parameter of a user's own code may have either name."""
    if ":" in str(data.attrs.get("family", "")):
        return []
    own = solver_parameters(data.attrs)
    return [axis for axis in ("noise", "outliers") if axis in data.coords and axis not in own]


def is_tomography(data: xr.Dataset) -> bool:
    return bool(data.attrs.get("family") == "tomography")


def stops_on_error(attrs: Attributes) -> bool:
    return bool(attrs.get("error_tol"))


def measures_to_limit(attrs: Attributes) -> bool:
    return bool(attrs.get("reference") == "limit")


def could_measure_to_limit(attrs: Attributes) -> bool:
    return (
        attrs.get("family") in LINEAR_FAMILIES
        and attrs.get("geometry") in ("euclidean", "sparse")
        and not measures_to_limit(attrs)
    )
