"""Maps with random variables, against closed forms."""

import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy import stats
from scipy.special import lambertw
from sympy.stats import Normal, Poisson, Uniform
from systems import a, b, r, x, y

import ecochapters as eco

shock = Normal("shock", 0, b)
autoregressive = eco.Map({x: a * x + shock}, {a: 0.8, b: 0.5})
branching = eco.Map({x: Poisson("young", r * x)}, {r: 1.5}, populations=True)


def draws(variable, count=100_000, **values):
    system = eco.Map({x: variable}, {sp.Symbol(k): v for k, v in values.items()})
    return eco.trajectory(system, [0], count, seed=1)["x"][1:]


def test_an_autoregressive_process_has_its_variance_and_memory():
    run = eco.trajectory(autoregressive, [0], 400_000, seed=0)["x"]
    assert run.var() == approx(0.5**2 / (1 - 0.8**2), rel=0.02)
    assert np.corrcoef(run[1:], run[:-1])[0, 1] == approx(0.8, abs=0.005)


def test_a_branching_process_dies_as_often_as_it_should():
    founders = np.array([1, 3])
    starts = {x: np.tile(founders, (40_000, 1))}
    died = np.isfinite(eco.lifetimes(branching, starts, 60, seed=0)).mean(axis=0)
    chance = -lambertw(-1.5 * np.exp(-1.5)).real / 1.5
    assert died == approx(chance**founders, abs=0.008)


def test_normal_draws_are_normal():
    assert stats.kstest(draws(Normal("z", 3, 2)), stats.norm(3, 2).cdf).pvalue > 0.001


@pytest.mark.parametrize("mean", [0.1, 3, 9.99, 10, 47.5, 1e4, 1e9, 1e12])
def test_poisson_draws_are_poisson(mean):
    counts, law = draws(Poisson("k", a), a=mean), stats.poisson(mean)
    assert (counts == counts.round()).all()
    spread = law.cdf(counts) - law.cdf(counts - 1)
    evened = law.cdf(counts) - spread * np.random.default_rng(0).random(len(counts))
    assert stats.kstest(evened, "uniform").pvalue > 0.001


def test_a_variable_has_one_value_a_generation_and_others_are_independent():
    z = sp.Symbol("z")
    system = eco.Map({x: shock, y: 2 * shock, z: Normal("other", 0, b)}, {b: 1})
    run = eco.trajectory(system, [0, 0, 0], 20_000, seed=2)
    assert (run["y"] == 2 * run["x"]).all()
    assert abs(np.corrcoef(run["x"], run["z"])[0, 1]) < 0.03


def test_a_count_may_have_a_random_mean():
    counts = draws(Poisson("k", 20 * sp.exp(shock)), b=0.3)
    mean = 20 * np.exp(0.09 / 2)
    assert counts.var() == approx(mean + mean**2 * np.expm1(0.09), rel=0.03)


def test_a_parameter_with_the_variables_name_does_not_silence_it():
    assert draws(shock, b=1, shock=0).std() == approx(1, rel=0.02)


def test_seeds_repeat_and_runs_are_independent():
    def ends(seed, **options):
        same = autoregressive, a, [0.8] * 2000, [0], 1
        diagram = eco.orbit_diagram(*same, transient=30, seed=seed, **options)
        return np.ravel(diagram.points)

    first = ends(5)
    assert first.std() == approx(0.5 / 0.6, rel=0.06)
    assert abs(np.corrcoef(first[1:], first[:-1])[0, 1]) < 0.08
    assert not np.isin(first, ends(6)).any() and (ends(None) != ends(None)).all()
    assert first[0] == eco.trajectory(autoregressive, [0], 31, seed=5)["x"][-1]
    assert len(set(ends(5, follow=True))) == 2000
    with ThreadPoolExecutor(3) as pool:
        assert (ends(5, executor=pool) == first).all()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert (ends(5, executor=pool) == first).all()
    copy = pickle.loads(pickle.dumps(autoregressive))
    assert eco.trajectory(copy, [0], 31, seed=5)["x"][-1] == first[0]


def test_the_exponent_follows_orbits_that_share_their_noise():
    assert eco.lyapunov(autoregressive, [0], 100).exponents == approx([np.log(0.8)])
    # The spread depends on the state, so the slope is a Normal number too.
    kicked = eco.Map({x: sp.Mod(Normal("next", 0, x + 1), 1)})
    exponent = eco.lyapunov(kicked, [0.5], 200_000, seed=0).exponents
    assert exponent == approx([-(np.euler_gamma + np.log(2)) / 2], abs=0.01)


@pytest.mark.parametrize(
    ("attempt", "advice"),
    [
        (lambda: eco.equilibria(autoregressive, [(0, 1)]), "deterministic"),
        (lambda: eco.cycle(autoregressive, [0], 2), "deterministic"),
        (lambda: eco.continuation(autoregressive, a, (0, 1), [0]), "deterministic"),
        (lambda: eco.plots.cobweb(autoregressive, [0]), "deterministic"),
        (lambda: eco.explorer(branching, [1], 9, views=["cobweb"]), "deterministic"),
        (lambda: branching.jacobian(), "deterministic"),
        (lambda: eco.lyapunov(branching, [9], 9), "Use Normal"),
        (lambda: eco.Flow({x: shock}, {b: 1}), "as a Map"),
        (lambda: eco.Map({x: Uniform("u", 0, 1)}), "neither Normal nor Poisson"),
        (lambda: eco.Map({x: shock}), "undeclared b"),
        (lambda: eco.trajectory(branching, [1], 9, seed=-1), "seed must be"),
    ],
)
def test_refusals(attempt, advice):
    with pytest.raises(ValueError, match=advice):
        attempt()


def test_noise_is_typeset():
    assert r"shock &\sim \text{Normal}(0, b)" in autoregressive._repr_latex_()


def test_noise_that_is_declared_as_a_parameter_gets_advice():
    luck = Normal("luck", 0, 1)
    with pytest.raises(TypeError, match="luck is noise.*take it out of parameters"):
        eco.Map({x: x / 2 + luck}, {luck: 0})
