"""Sampling, fitting and storing, none of which needs Pyomo."""

import itertools
import json
import math
import subprocess
import sys
import time

import numpy as np
import pytest

import heatweave as hw

BOX = {"x": (-2, 3), "y": (10, 20)}


def bowl(x, y):
    return {"height": 3 + (x - 1) ** 2 + x * y, "slope": 2 * x - y}


def wave(x):
    return {"y": math.sin(x)}


@pytest.fixture
def fitted():
    samples = hw.sample(bowl, BOX, units={"x": "m"}, notes={"by": "formula"})
    return hw.Surrogate.fit(samples)


def points_of(samples):
    return list(zip(*samples.inputs.values(), strict=True))


def test_design_has_every_corner_and_stays_inside():
    points = points_of(hw.sample(bowl, BOX, points=12))
    assert len(set(points)) == 12
    assert set(itertools.product(*BOX.values())) <= set(points)
    assert all(-2 <= x <= 3 and 10 <= y <= 20 for x, y in points)


def test_design_leaves_no_wide_gap():
    x = sorted(hw.sample(wave, {"x": (0, 1)}, points=22).inputs["x"])
    assert max(np.diff(x)) < 2 / 20


def test_seed_decides_the_design():
    assert hw.sample(bowl, BOX, seed=3) == hw.sample(bowl, BOX, seed=3)
    assert hw.sample(bowl, BOX, seed=3).inputs != hw.sample(bowl, BOX, seed=4).inputs


def test_many_inputs_reach_both_ends_without_visiting_every_corner():
    ranges = {f"x{i}": (0, 1) for i in range(30)}
    samples = hw.sample(lambda **x: {"sum": sum(x.values())}, ranges, points=80)
    fit = hw.Surrogate.fit(samples, degree=1)
    assert len(samples) == 80
    assert fit.ranges == ranges
    assert fit.bounds["sum"] == pytest.approx((0, 30), abs=0.1)


def test_failed_runs_are_recorded_and_shrink_the_range():
    def fragile(x):
        if x < 2:
            raise RuntimeError("did not converge")
        return {"y": math.nan if x > 8 else 2 * x}

    samples = hw.sample(fragile, {"x": (0, 10)})
    reasons = {failure.point["x"]: failure.reason for failure in samples.failures}
    assert len(samples) + len(reasons) == 20
    assert "did not converge" in reasons[0] and "nan" in reasons[10]
    fit = hw.Surrogate.fit(samples, degree=1)
    assert fit(x=5)["y"] == pytest.approx(10)
    with pytest.raises(hw.InputError, match="outside the range"):
        fit(x=9)


def test_ctrl_c_is_not_a_failed_run():
    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hw.sample(interrupted, {"x": (0, 1)})


def test_a_polynomial_is_recovered_exactly(fitted):
    assert fitted(x=0.3, y=17) == pytest.approx(bowl(0.3, 17), abs=1e-10)
    assert max(fitted.error().values()) < 1e-10


def test_high_degree_far_from_zero_stays_accurate():
    samples = hw.sample(lambda p: {"y": ((p - 1e6) / 50) ** 8}, {"p": (1e6, 1e6 + 100)})
    assert hw.Surrogate.fit(samples, degree=8)(p=1e6 + 75)["y"] == pytest.approx(1.5**8)


def test_log_input_fits_a_logarithm_exactly():
    samples = hw.sample(lambda p: {"t": 350 + 30 * math.log(p)}, {"p": (0.1, 50)})
    assert hw.Surrogate.fit(samples, degree=1, log=["p"])(p=math.e)["t"] == pytest.approx(380)


def test_error_is_that_of_leaving_each_point_out():
    samples = hw.sample(wave, {"x": (0, 3)})
    x, y = np.array(samples.inputs["x"]), np.array(samples.outputs["y"])
    misses = [
        np.polyval(np.polyfit(np.delete(x, k), np.delete(y, k), 3), x[k]) - y[k] for k in range(20)
    ]
    assert hw.Surrogate.fit(samples, degree=3).error()["y"] == pytest.approx(max(np.abs(misses)))


def test_error_on_fresh_samples_is_their_largest_miss():
    line = hw.Surrogate.fit(hw.sample(lambda x: {"y": x}, {"x": (0, 1)}), degree=1)
    fresh = hw.sample(lambda x: {"y": x + x**2 / 4}, {"x": (0, 1)}, seed=1)
    assert line.error(fresh)["y"] == pytest.approx(0.25)


@pytest.mark.parametrize(("inputs", "degree"), [(1, 1), (1, 7), (2, 2), (2, 5), (3, 3)])
@pytest.mark.parametrize("seed", range(4))
def test_bounds_hold_a_fine_grid_and_little_more(inputs, degree, seed):
    random = np.random.default_rng(seed)
    powers = [p for p in itertools.product(range(degree + 1), repeat=inputs) if sum(p) <= degree]
    weights = random.normal(size=len(powers))

    def polynomial(**x):
        terms = (math.prod(v**k for v, k in zip(x.values(), p, strict=True)) for p in powers)
        return {"y": sum(weight * term for weight, term in zip(weights, terms, strict=True))}

    ranges = {f"x{i}": (-1, 1) for i in range(inputs)}
    low, high = hw.Surrogate.fit(hw.sample(polynomial, ranges), degree=degree).bounds["y"]
    grid = np.meshgrid(*[np.linspace(-1, 1, round(40_000 ** (1 / inputs)))] * inputs)
    values = polynomial(**dict(zip(ranges, grid, strict=True)))["y"]
    assert low <= values.min() and values.max() <= high
    assert high - low < 1.01 * np.ptp(values)


def test_saved_surrogate_loads_with_its_data(fitted, tmp_path):
    fitted.save(tmp_path / "bowl.json")
    loaded = hw.Surrogate.load(str(tmp_path / "bowl.json"))
    assert loaded(x=1.5, y=11) == pytest.approx(bowl(1.5, 11))
    assert loaded.samples == fitted.samples
    assert loaded.samples.origin["model"] == "function bowl"
    assert [path.name for path in tmp_path.iterdir()] == ["bowl.json"]


def test_full_disk_leaves_the_old_file_whole(fitted, tmp_path, monkeypatch):
    def refuse(_):
        raise OSError(28, "No space left on device")

    (target := tmp_path / "bowl.json").write_text("old")
    monkeypatch.setattr("os.fsync", refuse)
    with pytest.raises(hw.InputError, match="No space left"):
        fitted.save(target)
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "Upgrade Heatweave"),
        ({"version": "one"}, "damaged"),
        ({"format": "other"}, "not a surrogate"),
        ({"coefficients": {}}, "lacks 'height'"),
        ({"coefficients": {"height": [1] * 6, "slope": [1] * 6}}, "not the fit of its data"),
        ({"outputs": {"height": [1.0], "slope": [math.nan]}}, "finite numbers"),
        ({"outputs": {"height": [1.0], "slope": [2.0]}}, "differ in length"),
        *(({key: None}, "damaged") for key in ("degree", "powers", "inputs", "log", "failures")),
    ],
)
def test_altered_file_is_refused(fitted, tmp_path, change, message):
    fitted.save(path := tmp_path / "bowl.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(hw.InputError, match=message):
        hw.Surrogate.load(path)


def test_cut_off_file_is_refused(fitted, tmp_path):
    fitted.save(path := tmp_path / "bowl.json")
    path.write_text(path.read_text()[:300])
    with pytest.raises(hw.InputError, match=r"bowl\.json is damaged"):
        hw.Surrogate.load(path)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s(x=3.001, y=15), "outside the range .* -2 to 3 m"),
        (lambda s: s(x=math.nan, y=15), "finite number"),
        (lambda s: s(x=1), 'also needs "y"'),
        (lambda s: s(x=1, yy=15), 'Did you mean "y"'),
        (lambda s: s.error(hw.sample(bowl, BOX, units={"x": "cm"})), "same units"),
        (lambda s: hw.Surrogate.fit(s.samples, degree=8), "needs 46 good points"),
        (lambda s: hw.Surrogate.fit(s.samples, degree=1.5), "whole number"),
        (lambda s: hw.Surrogate.fit(s.samples, log=["x"]), "no logarithm"),
        (lambda s: hw.Surrogate.fit({"x": [1]}), "hw.sample"),
        (lambda _: hw.Surrogate.load("absent.json"), "Cannot read"),
        (lambda _: hw.Surrogate.bundled("b_t"), 'Did you mean "b-t"'),
        (lambda _: hw.sample(wave, {"x": (1, 0)}), "lower end first"),
        (lambda _: hw.sample(wave, {"x": (0, math.inf)}), "two finite numbers"),
        (lambda _: hw.sample(wave, {"z": (0, 1)}), "All 20 runs .* TypeError"),
        (lambda _: hw.sample(lambda x: x, {"x": (0, 1)}), "Return a dict"),
        (lambda _: hw.sample(lambda x: {"x": x}, {"x": (0, 1)}), "both an input and an output"),
        (lambda _: hw.sample(wave, {"x": (0, 1)}, units={"q": "kW"}), 'no input or output "q"'),
        (lambda _: hw.sample(wave, {"x": (0, 1)}, units={"x": "hotness"}), 'unit "hotness"'),
        (lambda _: hw.sample(wave, {"x": (0, 1)}, notes={"a": {1}}), "cannot be saved"),
    ],
)
def test_bad_input_is_explained(fitted, call, message):
    with pytest.raises(hw.InputError, match=message):
        call(fitted)


def test_workers_give_the_same_samples_and_record_a_run_that_hangs():
    def cube(x):
        time.sleep(600 * (x == 1))
        return {"y": x**3}

    samples = hw.sample(cube, {"x": (0, 1)}, workers=2, timeout=1)
    here = hw.sample(lambda x: {"y": x**3} if x < 1 else None, {"x": (0, 1)})
    assert (samples.inputs, samples.outputs) == (here.inputs, here.outputs)
    assert samples.failures == (({"x": 1.0}, "no answer after 1 s"),)


def test_sampling_and_fitting_a_function_do_not_load_pyomo():
    script = (
        "import sys, heatweave as hw\n"
        "hw.Surrogate.fit(hw.sample(lambda x: {'y': x}, {'x': (0, 1)})).bounds\n"
        "hw.Surrogate.bundled('b-t')(pressure=2)\n"
        "assert 'pyomo' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
