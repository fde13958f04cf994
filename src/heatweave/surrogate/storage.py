"""A surrogate's JSON file."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from heatweave._runtime.atomic import write_whole
from heatweave._runtime.errors import InputError
from heatweave.surrogate.axis import InputRange
from heatweave.surrogate.checks import is_finite_number
from heatweave.surrogate.polynomial import Polynomials
from heatweave.surrogate.samples import Failure, Samples

_FORMAT = "heatweave-surrogate"
_VERSION = 1


def write(
    path: Path,
    samples: Samples,
    axes: list[InputRange],
    polynomials: Polynomials,
    errors: dict[str, float],
) -> None:
    content = {
        "format": _FORMAT,
        "version": _VERSION,
        "origin": samples.origin,
        "notes": samples.notes,
        "units": samples.units,
        "held_out_error": errors,
        "degree": int(polynomials.powers.max()),
        "log": [axis.name for axis in axes if axis.log],
        "powers": polynomials.powers.tolist(),
        "coefficients": dict(
            zip(samples.outputs, polynomials.coefficients.T.tolist(), strict=True)
        ),
        # Pairs, because the order of the inputs is that of the powers, and tools reorder keys.
        "inputs": list(samples.inputs.items()),
        "outputs": samples.outputs,
        "failures": [failure._asdict() for failure in samples.failures],
    }
    write_whole(path, (json.dumps(content, indent=1, allow_nan=False) + "\n").encode())


def read(path: Path) -> tuple[Samples, int, list[str], Polynomials]:
    """The samples, the degree, the inputs fitted in logarithms, and the polynomials."""
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise damaged(path, f"it is not JSON ({error})") from None
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise InputError(f"{path} is not a surrogate. Give a file that Surrogate.save wrote.")
    version = content.get("version")
    if isinstance(version, int) and version > _VERSION:
        raise InputError(
            f"{path} has format version {version}, and this Heatweave reads up to {_VERSION}. "
            "Upgrade Heatweave, or fit the surrogate again."
        )
    if version != _VERSION:
        raise damaged(path, "it has no valid version")
    try:
        samples = _samples(content)
        coefficients = [_numbers(content["coefficients"][name]) for name in samples.outputs]
        polynomials = Polynomials(np.array(content["powers"], int), np.array(coefficients).T)
        return samples, content["degree"], [str(name) for name in content["log"]], polynomials
    except KeyError as error:
        raise damaged(path, f"it lacks {error}") from None
    except (AttributeError, OverflowError, TypeError, ValueError) as error:
        raise damaged(path, str(error)) from None


def damaged(path: Path, fault: str) -> InputError:
    return InputError(f"{path} is damaged: {fault}. Restore it, or fit and save it again.")


def _samples(content: dict[str, Any]) -> Samples:
    inputs = {str(name): _numbers(column) for name, column in content["inputs"]}
    outputs = {name: _numbers(column) for name, column in content["outputs"].items()}
    if not (inputs and outputs) or len({*map(len, [*inputs.values(), *outputs.values()])}) > 1:
        raise ValueError("its columns of data are missing or differ in length")
    return Samples(
        inputs=inputs,
        outputs=outputs,
        failures=tuple(Failure(**failure) for failure in content["failures"]),
        units={name: str(unit) for name, unit in content["units"].items()},
        origin=dict(content["origin"]),
        notes=dict(content["notes"]),
    )


def _numbers(column: Any) -> tuple[float, ...]:
    if not (isinstance(column, list) and all(map(is_finite_number, column))):
        raise ValueError("a column holds something other than finite numbers")
    return tuple(map(float, column))
