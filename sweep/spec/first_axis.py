"""The first axis of an experiment that has no matrix files: its sizes."""

import itertools
import math
from functools import partial
from typing import Any

from ...solvers.parameters import REQUIRED, count
from . import values
from .keys import Keys


def read_sizes(keys: Keys, names: tuple[str, ...]) -> Any:
    """The labels of `problem_size`, or None if they are refused."""
    separate = [name for name in names if name in keys]
    own_separate = [name for name in separate if name in keys.own]
    if "problem_size" in keys and ("problem_size" in keys.own or not own_separate):
        if own_separate or (separate and "problem_size" not in keys.own):
            keys.complain("problem_size", f"and `{separate[0]}` both give the size. Keep one")
        return keys.get("problem_size", partial(values.sizes, names=names))
    if not separate:
        keys.complain("problem_size", f"is missing. Add problem_size = [[{', '.join(names)}]]")
        return None
    lists = [keys.get(n, partial(values.axis, convert=count), REQUIRED) for n in names]
    if not all(lists):
        return None
    try:
        values.refuse_too_many(math.prod(map(len, lists)))
    except ValueError as error:
        keys.complain(names[0], f"crossed with `{names[-1]}` {error}")
        return None
    return ["x".join(map(str, size)) for size in itertools.product(*lists)]
