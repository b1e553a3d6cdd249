"""Specs as people type and save them."""

import time
import tomllib

import pytest

from bregsweep.sweep import SpecError
from bregsweep.sweep.spec.checking import check_memory, check_spec
from bregsweep.sweep.spec.source import BUNDLED, read_source

CLEAN = """# Größe über alles
seeds = 3
solver = ["grnbk"]
[experiments.e]
family = "sparse_linear"
problem_size = [[20, 10]]
nonzeros = [2]
lam = [5.0]
entries = "uniform(0,1)"
max_iter = 10000
"""


def resolve(spec):
    return check_spec(read_source(spec)).experiments[0].resolved()


def problems(text):
    with pytest.raises(SpecError) as caught:
        check_spec(read_source(tomllib.loads(text)))
    return caught.value.problems


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_spec_reads_alike_however_it_is_saved(encoding, tmp_path):
    path = tmp_path / "mes données/spéc 1.toml"
    path.parent.mkdir()
    path.write_bytes(CLEAN.replace("\n", "\r\n").encode(encoding))
    assert resolve(path) == resolve(tomllib.loads(CLEAN))


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("10000", "1e4"),
        ('["grnbk"]', '"GRNBK"'),
        ("[2]", "2.0"),
        ("[[20, 10]]", "[20, 10]"),
        ("[[20, 10]]", '"20x10"'),
        ("problem_size = [[20, 10]]", "n = 20\nd = [10]"),
        ("lam = [5.0]", "lambda = 5"),
        ("uniform(0,1)", "Uniform(0.0, 1.0)"),
        ("sparse_linear", "Sparse_Linear"),
    ],
)
def test_a_spec_reads_alike_however_it_is_typed(clean, typed):
    assert repr(resolve(tomllib.loads(CLEAN.replace(clean, typed)))) == repr(
        resolve(tomllib.loads(CLEAN))
    )


def test_ranges_and_crossed_sizes():
    keys = {"family": "sparse_linear", "n": [20, 40], "d": [5, 10]}
    found = resolve(
        keys | {"sigma": {"linspace": [0.1, 0.4, 4]}, "lam": {"geomspace": [1, 100, 3]}}
    )
    assert found["problem_size"] == ["20x5", "20x10", "40x5", "40x10"]
    assert (found["sigma"], found["lam"]) == ([0.1, 0.2, 0.3, 0.4], [1, 10, 100])


def test_a_default_reaches_only_the_experiments_that_have_that_axis():
    text = 'lam = 3\nproblem_size = [9, 6]\n[experiments.a]\nfamily = "sparse_linear"\n'
    a, b = check_spec(
        read_source(tomllib.loads(text + '[experiments.b]\nfamily = "simplex_linear"'))
    ).experiments
    assert a.axes["lam"] == [3]
    assert "lam" not in b.axes


def test_every_problem_is_named_at_once():
    found = problems(
        """
        seeds = [1, 1]
        max_itr = 5
        [experiments.a]
        family = "sparse_linear"
        problem_size = [20, 10]
        nonzeros = 11
        lam = -1
        sigma = 0
        tol = nan
        solver = []
        [experiments.b]
        family = "simplex_linear"
        problem_size = [20, 10]
        lam = 1
        sigma = [5, 5.0]
        [experiments.c]
        family = "simplex_liner"
        solver = ["grnkb"]
        [experiments."../d"]
        family = "left_stochastic"
        problem_size = [3]
        solver = ["nbk", "uniform+exact"]
        """
    )
    expected = [
        ("`seeds`", "duplicate value 1"),
        ("`max_itr`", "Did you mean 'max_iter'"),
        ("a.nonzeros", "more than d = 10"),
        ("a.lam", "at least 0"),
        ("a.sigma", "above 0"),
        ("a.tol", "not nan"),
        ("a.solver", "empty list"),
        ("b.lam", "not an axis"),
        ("b.sigma", "duplicate value 5"),
        ("c.family", "Did you mean 'simplex_linear'"),
        ("c.solver", "Did you mean 'grnbk'"),
        ("../d`", "name of a folder"),
        ("d.problem_size", "[r, m]"),
        ("d.solver", "duplicate"),
    ]
    for key, words in expected:
        assert any(key in problem and words in problem for problem in found), (key, found)
    assert len(found) == len(expected)


@pytest.mark.parametrize(
    "junk", ["true", '"x"', "[[]]", "{a = 1}", "1979-05-27", "-inf", "[1, 'a']", "1" + "0" * 400]
)
def test_junk_in_any_key_is_a_spec_error(junk):
    for key in (
        "family",
        "problem_size",
        "nonzeros",
        "lam",
        "entries",
        "max_iter",
        "seeds",
        "solver",
        "geometry",
        "timeout",
    ):
        keys = {"family": "sparse_linear", "problem_size": [20, 10]}
        with pytest.raises(SpecError, match=f"`{key}`"):
            check_spec(read_source(keys | tomllib.loads(f"{key} = {junk}")))


@pytest.mark.parametrize("huge", ["seeds = 1e12", "sigma = { linspace = [1, 2, 1e11] }"])
def test_a_grid_that_is_too_large_is_refused_without_being_expanded(huge):
    began = time.process_time()
    assert (
        "the limit is" in problems(f'family = "simplex_linear"\nproblem_size = [9, 3]\n{huge}')[0]
    )
    assert time.process_time() - began < 5


def test_an_instance_that_cannot_fit_is_refused():
    spec = check_spec(
        read_source({"family": "sparse_quadratic", "problem_size": [[9, 9], [5000, 1000]]})
    )
    with pytest.raises(SpecError, match=r"5000x1000 needs about 120\.0 GB .* has 8\.0 GB"):
        check_memory(spec, 8e9)


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_specs_are_valid_and_fit_a_small_worker(name):
    spec = check_spec(read_source(name))
    check_memory(spec, 500e6)
    assert spec.runs > 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('solver = "Mine"', 'named like "mine.py:MyStep"'),
        ('solver = "own.py::Mine"', 'Write one colon: "own.py:Mine"'),
        ('solver = "own.py:Mine"', "omega` is missing: own.py:Mine takes it, with no default. Add"),
        ('solver = "own.py:Mine"\nomega = 1', "read system.A"),
        ('solver = "own.py:step"', "For a step, write a class"),
        ("noise = { logspace = [-3, -1, 3] }", "{ geomspace = [1e-3, 1e-1, 3] }"),
    ],
)
def test_a_newcomers_slip_is_told_its_remedy(line, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(
        "from bregsweep.solvers import Step\n"
        "class Mine(Step):\n"
        "    def __init__(self, omega, A): pass\n"
        "    def advance(self, dual): pass\n"
        "def step(f, gradient, dual): pass\n"
    )
    assert words in problems(f'family = "random_linear"\nn = 8\nd = 4\n{line}')[0]
