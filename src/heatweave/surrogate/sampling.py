"""Running a model over the ranges of its inputs."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from heatweave.problem.errors import InputError, listed, quoted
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
) -> Samples:
    """Run `model` at `points` places (by default 20 for each input), for `Surrogate.fit`.

    A Python function takes the inputs as keywords and returns a dict of numbers. `inputs` gives
    each name its `(low, high)`, and `units` may name the units of inputs and outputs.

    A Pyomo or IDAES model is copied, and solved by Ipopt with its inputs fixed. `inputs` gives
    each name a variable with bounds, or `(variable, low, high)` in the variable's own units.
    `outputs` gives each name a variable or an expression. Units are read from the model.

    A run that raises, does not converge or gives NaN goes to `failures`, and sampling goes on.
    `notes` is anything that JSON can hold, to be saved with the fit.
    """
    checks.check_named("inputs", inputs, '{"pressure": (1, 3)}')
    count = checks.check_whole_number("points", 20 * len(inputs) if points is None else points, 4)
    seed = checks.check_whole_number("seed", seed, 0)
    saved_notes = _as_json(notes)
    if units:
        checks.check_named("units", units, '{"pressure": "atm"}')
    unit_names = {name: str(unit) for name, unit in (units or {}).items()}

    run: Callable[..., Any]
    if hasattr(model, "component_data_objects"):
        from heatweave.surrogate.pyomo_function import PyomoFunction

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
    good, failures = _sort_runs(design, [_attempt(run, point) for point in design])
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


def _with_model_units(stated: dict[str, str], own: dict[str, str]) -> dict[str, str]:
    if twice := [name for name in stated if name in own]:
        raise InputError(
            f"The model already has units for {listed(twice)}. Leave them out of `units`."
        )
    return stated | own


def _attempt(run: Callable[..., Any], point: dict[str, float]) -> dict[str, Any] | str:
    """The outputs, or why there are none."""
    try:
        answer = run(**point)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    if answer is None:
        return "it returned None"
    if not (isinstance(answer, Mapping) and all(isinstance(name, str) for name in answer)):
        raise InputError(
            f"The sampled function returned a {type(answer).__name__}. Return a dict with a name "
            'for each output, such as {"duty": 1200.0}.'
        )
    return dict(answer) or "it returned no outputs"


def _sort_runs(
    design: Sequence[dict[str, float]], answers: Sequence[dict[str, Any] | str]
) -> tuple[list[tuple[dict[str, float], dict[str, Any]]], tuple[Failure, ...]]:
    names = dict.fromkeys(name for each in answers if isinstance(each, dict) for name in each)
    good, failures = [], []
    for point, answer in zip(design, answers, strict=True):
        if isinstance(answer, str):
            failures.append(Failure(point, answer))
        elif bad := [name for name in names if not checks.is_finite_number(answer.get(name))]:
            found = repr(answer[bad[0]]) if bad[0] in answer else "missing"
            failures.append(Failure(point, f"output {quoted(bad[0])} is {found}"))
        else:
            good.append((point, answer))
    if not good:
        raise InputError(
            f"All {len(design)} runs of the model failed. The first, at {failures[0].point}: "
            f"{failures[0].reason}. Mend the model, or narrow the ranges."
        )
    return good, tuple(failures)
