import _thread
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numba
import numpy as np
import pytest
from pytest import approx
from systems import a, logistic, lorenz, ricker, spring, x, y

import ecochapters as eco

chain = eco.models.mccann().at(K=1.005)
chain_starts = {"R": 0.3, "C": 0.38, "P": np.linspace(0.4, 0.9, 70)}


def chain_results(**options):
    options["extinct_below"] = {"P": 0.1}
    times = eco.lifetimes(chain, chain_starts, 5000, **options)
    values = np.linspace(0.9, 1.01, 50)
    diagram = eco.orbit_diagram(chain, "K", values, [0.3, 0.38, 0.45], 3000, **options)
    return times.tolist(), [p.tolist() for p in diagram.points], diagram.outcomes


def test_a_map_diagram_has_the_closed_form_points_and_goes_past_divergence():
    diagram = eco.orbit_diagram(logistic, "r", [2.5, 5, 3.2], [0.3], 4, transient=500)
    assert diagram.outcomes == ["persisted", "diverged", "persisted"]
    assert diagram.points[0] == approx([0.6] * 4) and diagram.points[1].size == 0
    pair = (4.2 + np.array([-1, -1, 1, 1]) * np.sqrt(0.2 * 4.2)) / 6.4
    assert np.sort(diagram.points[2]) == approx(pair)


def test_a_flow_diagram_has_the_extrema_of_a_known_cycle():
    shrink = a - x**2 - y**2
    circle = eco.Flow({x: x * shrink - y, y: y * shrink + x}, {a: 1})
    values = np.linspace(0.5, 4, 40)
    for sign in (-1, 1):
        diagram = eco.orbit_diagram(
            circle,
            a,
            values,
            [1, 0],
            20 * np.pi,
            transient=50,
            variable=y,
            maxima=sign > 0,
        )
        assert np.array(diagram.points) == approx(
            sign * np.sqrt(values)[:, None] * np.ones(10)
        )
    still = eco.orbit_diagram(
        eco.Flow({x: a - x}, {a: 0}), a, [2], [0], 1, transient=18
    )
    assert still.points[0] == approx([2])


def test_following_does_not_let_an_extinction_erase_the_second_band():
    removal = np.array([0, 0.2, 0.5, 0.8, 1.0, 1.4, 1.6])
    diagram = eco.orbit_diagram(
        ricker, "L", removal, [0.3], 100, transient=900, follow=True
    )
    assert [outcome == "persisted" for outcome in diagram.outcomes] == [
        1,
        1,
        0,
        0,
        1,
        1,
        0,
    ]


def test_following_shows_hysteresis_and_leaves_an_unstable_point():
    switch = eco.Flow({x: a + x - x**3}, {a: 0})
    run = eco.orbit_diagram(
        switch, a, [-1, 0, 1, 0], [0.5], 1, transient=50, follow=True
    )
    assert [run.points[1][-1], run.points[3][-1]] == approx([-1, 1])
    run = eco.orbit_diagram(ricker, "R", [1, 2.3], [1], 10, transient=500, follow=True)
    assert np.ptp(run.points[1]) > 1


def test_a_survival_map_matches_numpy():
    growth, removal = np.linspace(1, 4, 60)[:, None], np.linspace(0, 3, 50)
    density, expected = np.full((60, 50), 0.3), np.full((60, 50), np.inf)
    for generation in range(1, 21):
        density = np.maximum(density * np.exp(growth * (1 - density)) - removal, 0)
        expected[(density == 0) & np.isinf(expected)] = generation
    times = eco.lifetimes(ricker, [0.3], 20, parameters={"R": growth, "L": removal})
    assert np.array_equal(times, expected)


def test_lifetimes_broadcast_and_mark_divergence():
    flow = eco.Flow({x: x**2 - a}, {a: 1}, populations=True)
    with pytest.warns(RuntimeWarning, match="1 of 2 runs diverged"):
        assert eco.lifetimes(flow, [0.5, 2], 10) == approx([np.arctanh(0.5), np.inf])
    _, outcomes = eco.lifetimes(flow, [[0.5], [1], [2]], 10, return_outcomes=True)
    assert outcomes.tolist() == ["extinct", "persisted", "diverged"]
    assert eco.lifetimes(spring, np.empty((0, 2)), 10).shape == (0,)
    with pytest.raises(ValueError, match="broadcast"):
        eco.lifetimes(flow, [1, 2, 3], 10, parameters={"a": [1, 2]})


def test_a_trajectory_replays_a_chaotic_lifetime_exactly():
    times = np.array(chain_results()[0])
    k = np.argmax(np.where(np.isfinite(times), times, 0))
    start = [0.3, 0.38, chain_starts["P"][k]]
    assert times[k] > 2000
    assert (
        eco.trajectory(chain, start, 5000, extinct_below={"P": 0.1}).t[-1] == times[k]
    )


def test_threads_and_executors_change_nothing(monkeypatch):
    expected = chain_results()
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        assert chain_results() == expected
    with ThreadPoolExecutor(2) as pool:
        assert chain_results(executor=pool) == expected
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        assert chain_results(executor=pool) == expected


def test_a_dask_cluster_changes_nothing():
    distributed = pytest.importorskip("distributed")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_port": 0,
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert chain_results(executor=client.get_executor()) == chain_results()


def test_an_oversized_request_is_refused_with_its_size():
    grid = np.ones(10**5)
    with pytest.raises(ValueError, match="320.0 GB.*fewer"):
        eco.lifetimes(ricker, [0.3], 10, parameters={"R": grid, "L": grid[:, None]})
    with pytest.raises(ValueError, match="800.0 GB.*fewer"):
        eco.orbit_diagram(ricker, "R", grid, [0.3], 10**6)


@pytest.mark.parametrize("runs", [1, 64])
def test_endless_work_can_be_interrupted(runs):
    before = eco.trajectory(lorenz, [1, 1, 1], 10).states
    # A job started in the background ignores interrupts, and would never end.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        eco.lifetimes(lorenz, np.ones((runs, 3)), 1e12)
    for thread in threading.enumerate():
        if thread.name.startswith("ecochapters"):
            thread.join()
    assert np.array_equal(eco.trajectory(lorenz, [1, 1, 1], 10).states, before)


def test_an_empty_sweep_gives_an_empty_answer():
    assert eco.lifetimes(ricker, [0.3], 10, parameters={"R": []}).shape == (0,)
    assert eco.lifetimes(ricker, {"x": []}, 10).shape == (0,)
