"""Running a model over the ranges of its inputs."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from heatweave._runtime.errors import InputError, listed, quoted
from heatweave._runtime.workers import CallResult, Workers
from heatweave.surrogate import checks
from heatweave.surrogate.design import space_filling
from heatweave.surrogate.samples import Failure, Samples
from heatweave.version import __version__


def sample(
    model: Any,
    inputs: Mapping[str, Any],
    *,
    outputs: Mapping[str, Any] | None = None,
    points: int | None = None,
    seed: int = 0,
    units: Mapping[str, str] | None = None,
    notes: Mapping[str, Any] | None = None,
    workers: int | None = 0,
    executor: Executor | None = None,
    timeout: float | None = None,
) -> Samples:
    """Run `model` at `points` places (by default 20 for each input), for `Surrogate.fit`.

    A Python function takes the inputs as keywords and returns a dict of numbers. `inputs` gives
    each name its `(low, high)`, and `units` may name the units of inputs and outputs.

    A Pyomo or IDAES model is copied, and solved by Ipopt with its inputs fixed. `inputs` gives
    each name a variable with bounds, or `(variable, low, high)` in the variable's own units.
    `outputs` gives each name a variable or an expression. Units are read from the model.

    A run that raises, does not converge or gives NaN goes to `failures`, and sampling goes on.
    `notes` is anything that JSON can hold, to be saved with the fit.

    A function runs in this process, unless given a number of `workers` (None for one on each
    core), an `executor`, or a `timeout` in seconds for each run.
    """
    checks.check_named("inputs", inputs, '{"pressure": (1, 3)}')
    count = checks.check_whole_number("points", 20 * len(inputs) if points is None else points, 4)
    seed = checks.check_whole_number("seed", seed, 0)
    saved_notes = _as_json(notes)
    unit_names = _known_units(units) if units else {}
    if workers == 0 and (executor is not None or timeout is not None):
        workers = 1 if executor is None else None

    run: Callable[..., Any]
    if hasattr(model, "component_data_objects"):
        from heatweave.surrogate.pyomo_function import PyomoFunction

        if workers != 0:
            raise InputError(
                "A Pyomo model cannot be sent to workers. Sample it without them, or sample a "
                "function that builds and solves it."
            )
        run = function = PyomoFunction(model, inputs, outputs)
        ranges, name = function.ranges, f"Pyomo model {model.name}"
        unit_names = _with_model_units(unit_names, function.units)
    elif not callable(model):
        raise InputError(f"Cannot sample a {type(model).__name__}. Give a function or Pyomo model.")
    elif outputs is not None:
        raise InputError("`outputs` is for Pyomo models. A function names them in its dict.")
    else:
        ranges = {name: checks.check_range(name, ends) for name, ends in inputs.items()}
        run, name = model, f"function {getattr(model, '__name__', type(model).__name__)}"

    design = space_filling(ranges, count, seed)
    with Workers(run, workers=workers, executor=executor, timeout=timeout) as pool:
        answers = {position: answer_of(outcome) for position, outcome in pool.run(design)}
    good, failures = _sort_runs(design, [answers[position] for position in range(count)])
    output_names = list(good[0][1])
    if shared := [name for name in output_names if name in ranges]:
        raise InputError(f"{listed(shared)} names both an input and an output. Rename one.")
    checks.check_known("input or output", unit_names, [*ranges, *output_names])
    return Samples(
        inputs={name: tuple(point[name] for point, _ in good) for name in ranges},
        outputs={name: tuple(float(answer[name]) for _, answer in good) for name in output_names},
        failures=failures,
        units=unit_names,
        origin={"model": name, "points": count, "seed": seed, "heatweave": __version__},
        notes=saved_notes,
    )


def _as_json(notes: Mapping[str, Any] | None) -> dict[str, Any]:
    """Found out before the runs, which may be dear, and not on saving."""
    try:
        return json.loads(json.dumps(dict(notes or {}), allow_nan=False))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"`notes` cannot be saved ({error}). Give a dict of text, numbers, lists and dicts."
        ) from None


def _known_units(units: Mapping[str, str]) -> dict[str, str]:
    from heatweave.surrogate.pyomo_units import zero_of  # late, as it loads Pyomo

    checks.check_named("units", units, '{"pressure": "atm"}')
    for name, unit in units.items():
        zero_of(name, str(unit))
    return {name: str(unit) for name, unit in units.items()}


def _with_model_units(stated: dict[str, str], own: dict[str, str]) -> dict[str, str]:
    if twice := [name for name in stated if name in own]:
        raise InputError(
            f"The model already has units for {listed(twice)}. Leave them out of `units`."
        )
    return stated | own


def answer_of(outcome: CallResult) -> dict[str, Any] | str:
    """The outputs, or why there are none."""
    answer = outcome.value
    if answer is None:
        return outcome.reason or "it returned None"
    if not (isinstance(answer, Mapping) and all(isinstance(name, str) for name in answer)):
        raise InputError(
            f"The sampled function returned a {type(answer).__name__}. Return a dict with a name "
            'for each output, such as {"duty": 1200.0}.'
        )
    return dict(answer) or "it returned no outputs"


def fault_in(answer: dict[str, Any] | str, outputs: Iterable[str]) -> str | None:
    """Why a run is of no use, unless it has a number for each of `outputs`."""
    if isinstance(answer, str):
        return answer
    for name in outputs:
        if not checks.is_finite_number(answer.get(name)):
            return f"output {quoted(name)} is {repr(answer[name]) if name in answer else 'missing'}"
    return None


def _sort_runs(
    design: Sequence[dict[str, float]], answers: Sequence[dict[str, Any] | str]
) -> tuple[list[tuple[dict[str, float], dict[str, Any]]], tuple[Failure, ...]]:
    names = dict.fromkeys(name for each in answers if isinstance(each, dict) for name in each)
    good, failures = [], []
    for point, answer in zip(design, answers, strict=True):
        if fault := fault_in(answer, names):
            failures.append(Failure(point, fault))
        elif isinstance(answer, dict):
            good.append((point, answer))
    if not good:
        raise InputError(
            f"All {len(design)} runs of the model failed. The first, at {failures[0].point}: "
            f"{failures[0].reason}. Mend the model, or narrow the ranges."
        )
    return good, tuple(failures)
