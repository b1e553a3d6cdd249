"""From a `[cluster]` table and the command line to checked settings."""

import json
import re
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ...common.words import nearest
from ..errors import SettingsError
from .base import ExistingSettings, LocalSettings, MpiSettings, Settings, usable_cores
from .options import BATCH_KINDS, KINDS, OPTIONS, SYNONYMS

_ADDRESS = re.compile(r"(\w+://)?([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}")


def resolve_settings(
    table: Mapping[str, Any], source: str, *, choice: str | None = None, workers: int | None = None
) -> Settings:
    """Check `table`, which was read from the file `source`, and raise all its problems at once.

    `choice` (a kind, an address or a scheduler file) and `workers` override the table.
    """
    if not isinstance(table, Mapping):
        raise SettingsError(
            [f"{source}: `cluster` must be a table. Write [cluster] above its keys."]
        )
    given = {str(key).lower().replace("-", "_"): value for key, value in table.items()}
    kind = _choose_kind(given, source, choice)
    problems: list[str] = []
    values = _clean(given, kind, source, problems, overridden=choice is not None)
    if workers is not None and workers < 1:
        problems.append(f"--workers is {workers}. Give 1 or more.")
        workers = None
    if workers is not None and kind in ("mpi", "existing"):
        decider = "the number of ranks" if kind == "mpi" else "whoever started the scheduler"
        problems.append(f"--workers has no effect here: {decider} decides. Leave it out.")
    if values.get("dashboard") and not find_spec("bokeh"):
        problems.append(f"{source}: `dashboard` needs Bokeh. Install bregsweep[dashboard].")

    settings: Settings | None
    if kind == "local":
        values["workers"] = workers or values.get("workers") or usable_cores()
        settings = LocalSettings(kind=kind, source=source, **values)
    elif kind == "mpi":
        settings = MpiSettings(kind=kind, source=source, **values)
    elif kind == "existing":
        settings = _existing(values, source, problems)
    else:
        from .batch_table import resolve_batch

        refused = given.keys() - values.keys()
        settings = resolve_batch(kind, source, values, refused, workers, problems)
    if problems or settings is None:
        raise SettingsError(problems)
    return settings


def _choose_kind(given: dict[str, Any], source: str, choice: str | None) -> str:
    """Take the kind out of `given`, and put in the scheduler that `choice` may name."""
    implied = "existing" if given.keys() & {"address", "scheduler_file"} else "local"
    written = str(given.pop("kind", implied))
    name = (choice or written).strip()
    if name.lower() in KINDS:
        return name.lower()
    if choice and (_ADDRESS.fullmatch(name) or name.lower().endswith(".json")):
        given.pop("address", None)
        given.pop("scheduler_file", None)
        given["address" if _ADDRESS.fullmatch(name) else "scheduler_file"] = name
        return "existing"
    place = "--cluster" if choice else f"{source}: `kind`"
    others = ", an address such as tcp://host:8786, or a .json or .toml file" if choice else ""
    remedy = f"{_suggestion(name.lower(), KINDS)}Give one of {', '.join(KINDS)}{others}."
    raise SettingsError([f"{place} is {name!r}, which is no kind of cluster. {remedy}"])


def _clean(
    given: dict[str, Any], kind: str, source: str, problems: list[str], *, overridden: bool
) -> dict[str, Any]:
    own = [key for key, option in OPTIONS.items() if kind in option.kinds]
    values = {}
    for key, value in given.items():
        if key in own:
            try:
                values[key] = OPTIONS[key].clean(value)
            except ValueError as expected:
                problems.append(f"{source}: `{key}` is {value!r}. Give {expected}.")
        elif key not in OPTIONS or SYNONYMS.get(key) in own:
            remedy = _suggestion(key, [*own, "kind"]) or _suggestion(key, OPTIONS)
            remedy = remedy or f"A {kind} cluster takes {', '.join(own)}."
            problems.append(f"{source}: `{key}` is no cluster setting. {remedy.strip()}")
        elif not overridden:  # `--cluster local` must work on a spec that was written for SLURM.
            remedy = f'Remove it, or set kind = "{OPTIONS[key].kinds[0]}"'
            if key == "workers" and kind in BATCH_KINDS:
                remedy = "Set `jobs` and `cores`"
            problems.append(f'{source}: `{key}` does not apply to kind = "{kind}". {remedy}.')
    return values


def _suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    close = SYNONYMS[word] if SYNONYMS.get(word) in known else nearest(word, known, 0.7)
    return f"Did you mean `{close}`? " if close else ""


def _existing(values: dict[str, Any], source: str, problems: list[str]) -> ExistingSettings | None:
    for key in ("tls_ca_file", "tls_cert", "tls_key"):
        if key in values and not Path(values[key]).is_file():
            problems.append(
                f"{source}: `{key}` is {values[key]}, which is no file. Check the path."
            )
    if ("address" in values) == ("scheduler_file" in values):
        problems.append(f"{source}: a running scheduler needs one of `address`, `scheduler_file`.")
        return None
    if path := values.pop("scheduler_file", None):
        try:
            values["address"] = str(json.loads(Path(path).read_bytes())["address"])
        except (OSError, ValueError, LookupError, TypeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "it holds no address"
            remedy = "Name the file written by `dask scheduler --scheduler-file`"
            problems.append(f"{path} cannot be used as a scheduler file: {cause}. {remedy}.")
            return None
    if not _ADDRESS.fullmatch(values["address"]):
        problems.append(f"{source}: `address` is {values['address']!r}. Write tcp://host:port.")
    return ExistingSettings(kind="existing", source=source, **values)
