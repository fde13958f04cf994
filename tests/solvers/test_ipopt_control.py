"""The user's Ipopt options, the solvers' log, the count of solves and the time limit."""

import re
import time
from pathlib import Path

import pyomo.environ as pyo
import pytest
from ipopt_places import every_source

import heatweave as hw
from heatweave._runtime.clock import Clock
from heatweave.model.formulations import choose
from heatweave.optimize.run import Run
from heatweave.solvers.ipopt.nlp import outer_approximation, solve_locally


def plant(power=4):
    """The cost is x + (x − 3)^power."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10), initialize=9)
    m.heat = hw.HeatIntegration(hrat=10)
    m.heat.add_stream("reboiler", kind="cold", t_in=100, duty=m.x)
    m.heat.add_utility("steam", kind="hot", price=1, t_in=200)
    m.cost = pyo.Objective(expr=m.heat.utility_cost + (m.x - 3) ** power)
    return m


def with_a_whole_number():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(bounds=(0, 5), within=pyo.Integers, initialize=0)
    m.y = pyo.Var(bounds=(0, 10), initialize=5)
    m.row = pyo.Constraint(expr=m.y >= (m.n - 2.2) ** 2)
    m.cost = pyo.Objective(expr=m.y)
    return m


def new_run(seconds=None, **options):
    return Run(Clock(seconds), choose(None), 1e-4, **options)


@every_source
def test_options_replace_ours_and_the_log_shows_them(source, tmp_path, capfd):
    options = {"mu_strategy": "monotone", "recalc_y": True, "print_user_options": "yes"}
    options |= {"max_iter": "1e3", "dual_inf_tol": 1}
    result = hw.solve(plant(), ipopt=source, ipopt_options=options, solver_log=tmp_path / "a.log")
    assert result.objective == pytest.approx(3 - 0.75 * 0.25 ** (1 / 3), abs=1e-5)
    log = (tmp_path / "a.log").read_text()
    assert set(re.findall(r"mu_strategy = (\w+)", log)) == {"monotone"}
    assert "max_iter = 1000" in log and "recalc_y = yes" in log
    assert capfd.readouterr() == ("", "")


@every_source
def test_mindtpys_subproblems_get_the_options_and_are_shown_and_counted(source, capfd):
    options = {"max_iter": 77, "print_user_options": "yes"}
    run = new_run(ipopt=source, ipopt_options=options, verbose=True)
    with run.step("MindtPy"):
        model = with_a_whole_number()
        outer_approximation(model, run, is_convex=False, iterations=9, on_point=lambda: None)
    log, (step,) = capfd.readouterr().out, run.steps
    assert step["converged"] == log.count("EXIT: Optimal") >= 2
    assert step["converged"] + step["failed"] == log.count("EXIT:") == log.count("max_iter = 77")


@every_source
def test_a_solve_that_stops_short_is_counted_as_failed(source):
    m = with_a_whole_number()
    m.n.domain = pyo.Reals
    run = new_run(ipopt=source, ipopt_options={"max_iter": 1})
    with run.step("solving"):
        assert not solve_locally(m, run)
    assert (run.steps[0]["converged"], run.steps[0]["failed"]) == (0, 1)


@every_source
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_itr": 5}, 'no option "max_itr". Did you mean "max_iter"'),
        ({"tol": -1}, '"-1" for the option "tol". Give a number with 0 < tol'),
        ({"max_iter": 2.5}, '"max_iter". Give a whole number'),
        ({"tol": 1e-6, "mu_strategy": "fast"}, '^[^\n]*"fast".*"monotone" and "adaptive".$'),
        ({"linear_solver": "ma97"}, '"linear_solver". Give "mumps"'),
    ],
)
def test_ipopt_itself_refuses_a_bad_option_before_any_solving(source, options, message):
    if source == "idaes" and "linear_solver" in options:
        pytest.skip("it has HSL")
    m = plant()
    with pytest.raises(hw.InputError, match=message):
        hw.solve(m, ipopt=source, ipopt_options=options)
    assert m.x.value == 9


@pytest.mark.parametrize(
    "options",
    ["tol=1", {"tol": None}, {"tol": float("nan")}, {1: 2}, {"a b": 1}, {"option_file_name": "a"}],
)
def test_what_is_no_option_is_refused(options):
    with pytest.raises(hw.InputError, match=r"Give |manual"):
        hw.solve(plant(), ipopt_options=options)


def test_loose_tolerances_do_not_make_a_false_proof():
    options = dict.fromkeys(["tol", "compl_inf_tol", "dual_inf_tol", "constr_viol_tol"], 1e6)
    result = hw.solve(plant(power=2), ipopt_options=options)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(2.75, rel=1e-4),
    )  # the gap


FLOWSHEET = "from test_ipopt_control import plant\ndef build(): return plant()\n"


def test_the_command_line_takes_options_and_shows_the_log_in_both_places(heatweave):
    Path("plant.py").write_text(FLOWSHEET)
    words = ["--ipopt-option", "max_iter=77", "--ipopt-option", "print_user_options=yes"]
    code, _, err = heatweave(
        "solve", "plant.py", *words, "--verbose", "--solver-log", "a.log", "--json"
    )
    log = Path("a.log").read_text()
    assert code == 0 and "max_iter = 77" in log and log in err
    assert "EXIT: Optimal" in heatweave("solve", "plant.py", "--verbose")[2]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "--ipopt-option", "tol"], "NAME=VALUE"),
        (["solve", "--ipopt-option", "toll=1"], 'Did you mean "tol"'),
        (["sweep", "--hrat", "5,10", "--ipopt-option", "toll=1"], 'Did you mean "tol"'),
        (["solve", "--solver-log", "absent/a.log"], "a folder that exists"),
        (["solve", "--solver-log", "plant.py"], "is the input file"),
        (["solve", "--solver-log", "streams.csv"], "streams.log"),
    ],
)
def test_bad_flags_are_refused_before_the_flowsheet_is_built(heatweave, words, message):
    Path("plant.py").write_text("def build(): 1 / 0")
    code, _, err = heatweave(words[0], "plant.py", *words[1:])
    assert code == 2 and message in err
    assert Path("plant.py").read_text() == "def build(): 1 / 0"


@pytest.mark.slow
def test_a_sweep_reuses_only_points_that_had_the_same_options(tmp_path):
    def reused(**options):
        return hw.sweep(plant, hrat=[10], workers=0, cache=tmp_path, **options).reused

    assert [reused(), reused(ipopt_options={})] == [0, 1]
    assert [reused(ipopt_options={"max_iter": n}) for n in (50, "50", 60)] == [0, 1, 0]


def test_the_time_limit_stops_ipopt_while_it_waits():
    """Waiting takes no CPU time, as when other work has the cores."""

    def slow(arguments, *_):
        time.sleep(0.05)
        return arguments[0] ** 8, [8 * arguments[0] ** 7], [56 * arguments[0] ** 6]

    m = pyo.ConcreteModel()
    m.x, m.slow = pyo.Var(initialize=1e3), pyo.ExternalFunction(fgh=slow)
    m.cost = pyo.Objective(expr=m.slow(m.x))
    run = new_run(0.5, ipopt_options={"tol": 1e-300, "acceptable_iter": 0})
    with run.clock.stage():
        assert not solve_locally(m, run)
    assert run.clock.elapsed < 3  # its 300 iterations would take a minute
