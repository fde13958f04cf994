"""The user's Ipopt options. The Ipopt that will get them judges them, on a tiny model."""

import math
import numbers
import re
import tempfile
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from heatweave._runtime.console import diverted_output
from heatweave._runtime.errors import InputError, listed, quoted, suggestion
from heatweave.solvers.ipopt.executable import IN_FILE
from heatweave.solvers.ipopt.sources import IpoptSource, choose_source, new_solver

_MANUAL = 'Ipopt\'s manual lists its options, under "Ipopt Options".'
_NOT_FOR_USERS = {
    "option_file_name": "Give each of the file's options by itself.",
    "solver": "Choose an Ipopt with --ipopt (ipopt=).",
    "wantsol": "Leave it out.",
}
_REFUSAL = re.compile("Invalid_Option|EXIT: (Invalid option|Library loading)")
_ONE_AT_A_TIME = threading.Lock()  # a trial diverts the whole process's output


def checked_options(given: Any, source_name: str | None) -> dict[str, Any]:
    """With text that is a number made one, as from the command line."""
    if not isinstance(given, Mapping):
        raise InputError(f'ipopt_options is {given!r}. Give a dict, such as {{"max_iter": 500}}.')
    options = {_name(name): _value(name, value) for name, value in given.items()}
    if options:
        with _ONE_AT_A_TIME:
            _check(choose_source(source_name), tuple(options.items()))
    return options


def _name(name: Any) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[\w.]+", name, re.ASCII):
        raise InputError(f"Ipopt has no option {quoted(name)}. {_MANUAL}")
    if (name := name.removeprefix(IN_FILE)) in _NOT_FOR_USERS:
        raise InputError(f"The Ipopt option {quoted(name)} cannot be set. {_NOT_FOR_USERS[name]}")
    return name


def _value(name: str, value: Any) -> str | float:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value)
    if isinstance(value, numbers.Real) and math.isfinite(number := float(value)):
        return int(number) if number.is_integer() and abs(number) < 2**31 else number
    if isinstance(value, str) and re.fullmatch(r"[^\s\"'#]+", value):
        return value
    raise InputError(
        f"The Ipopt option {quoted(name)} is {quoted(value)}. Give a finite number, or one word."
    )


@cache
def _check(source: IpoptSource, options: tuple[tuple[str, Any], ...]) -> None:
    if _trial(source, dict(options))[0]:
        return
    if not _trial(source, {})[0]:
        raise InputError(
            f"The Ipopt source {quoted(source.name)} does not run. See `heatweave solvers`."
        )
    known = _documented(source)
    faults = [
        _fault(source, name, value, known)
        for name, value in options
        if not _trial(source, {name: value})[0]
    ]
    together = f"Ipopt refuses the options {listed(dict(options))} together. Leave one out."
    raise InputError("\n".join(faults) or together)


def _fault(source: IpoptSource, name: str, value: Any, known: Mapping[str, str]) -> str:
    ipopt = f"Ipopt ({source.name})"
    if name not in known:
        return f"{ipopt} has no option {quoted(name)}. {suggestion(name, known, _MANUAL)}"
    fix = _what_it_takes(name, value, known[name])
    if name == "linear_solver" and not source.has_hsl:
        fix = 'Give "mumps". HSL\'s solvers come with `idaes get-extensions`.'
    return f"{ipopt} does not take {quoted(value)} for the option {quoted(name)}. {fix}"


def _what_it_takes(name: str, value: Any, entry: str) -> str:
    if words := [w for w in re.findall(r"^ +- (\w\S*)", entry, re.MULTILINE) if w != value]:
        return f"The choices are {listed(words, most=12)}."
    if limits := re.match(r"(\S+) +(<=?) +\(.*\) (<=?) +(\S+)", entry):
        low, above, below, high = limits.groups()
        is_within = not isinstance(value, str) and float(low) < value < float(high)
        kind = "whole number" if is_within else "number"
        return f"Give a {kind} with {low} {above} {name} {below} {high}."
    return _MANUAL


def _documented(source: IpoptSource) -> dict[str, str]:
    """Each option's entry in the manual that Ipopt prints."""
    asking = {"print_options_documentation": "yes"}
    ran, text = _trial(source, asking | {"print_advanced_options": "yes"})
    if not ran:  # before 3.14, it prints all without being asked
        text = _trial(source, asking)[1]
    return dict(re.findall(r"^(\w+) +(.*\(.*\).*\n(?: .*\n)*)", text, re.MULTILINE))


def _trial(source: IpoptSource, options: dict[str, Any]) -> tuple[bool, str]:
    """Whether Ipopt set out with these options, however it ended, and what it printed."""
    import pyomo.environ as pyo

    # A missing MA97 crashes Ipopt, and a library takes Python with it. MA86 comes with MA97.
    is_ma97 = str(options.get("linear_solver")).lower() == "ma97"
    if is_ma97 and not (probe := _trial(source, options | {"linear_solver": "ma86"}))[0]:
        return probe
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 5), initialize=1)
    model.y = pyo.Var(bounds=(0, 5), initialize=1)
    model.row = pyo.Constraint(expr=model.x + model.y == 3)
    model.cost = pyo.Objective(expr=(model.x - 2) ** 2)
    with tempfile.TemporaryDirectory() as folder:
        log, ending = Path(folder, "trial.log"), None
        with diverted_output(False, log=log), suppress(Exception):
            echoed = {"print_user_options": "yes"} | options
            results = new_solver(source).solve(
                model, options=echoed, tee=True, load_solutions=False
            )
            ending = str(results.solver.message)
        text = log.read_text(errors="replace")
    ran = ending is not None and not _REFUSAL.search(ending + text)
    # casadi drops the fraction of a number that should be whole, and says nothing.
    is_cut = any(
        re.search(rf"^ *{re.escape(name)} = {int(value)} ", text, re.MULTILINE)
        for name, value in options.items()
        if isinstance(value, float) and not math.isclose(value, int(value), rel_tol=1e-5)
    )
    return ran and not is_cut, text
