"""The fitted surrogate, as users see it."""

import os
from collections.abc import Collection, Mapping
from functools import cached_property
from math import comb
from pathlib import Path
from typing import Any

import numpy as np

from heatweave._runtime.bundled import bundled_folder
from heatweave._runtime.errors import InputError, figure, listed, quoted
from heatweave.surrogate import checks, storage
from heatweave.surrogate.axis import InputRange
from heatweave.surrogate.enclosure import enclose
from heatweave.surrogate.polynomial import Polynomials, least_squares
from heatweave.surrogate.samples import Samples

_HIGHEST_DEGREE = 10
# Keeps an output off its bound when an input is on its own: two active bounds for one reason
# leave Ipopt's multipliers undetermined, and MindtPy reads their signs.
_BOUND_MARGIN = 1e-3


class Surrogate:
    """Polynomials that stand in for a model, within the ranges where it was sampled.

    Get one from `Surrogate.fit`, `Surrogate.load` or `Surrogate.bundled`.
    """

    def __init__(
        self, samples: Samples, axes: list[InputRange], polynomials: Polynomials, misses: np.ndarray
    ) -> None:
        self._samples = samples
        self._axes = axes
        self._polynomials = polynomials
        self._misses = misses

    @classmethod
    def fit(cls, samples: Samples, *, degree: int = 2, log: Collection[str] = ()) -> "Surrogate":
        """Fit each output with all terms up to `degree`, in the logarithm of the inputs in `log`.

        The range of each input is that of the runs that succeeded.
        """
        _check_samples(samples)
        degree = checks.check_whole_number("degree", degree, 1, _HIGHEST_DEGREE)
        log = [log] if isinstance(log, str) else log
        checks.check_known("input", log, samples.inputs)
        terms = comb(len(samples.inputs) + degree, degree)
        if len(samples) <= terms:
            raise InputError(
                f"Degree {degree} in {listed(samples.inputs)} has {terms} terms, and needs "
                f"{terms + 1} good points to be fitted and checked. There are {len(samples)}, and "
                f"{len(samples.failures)} failed. Sample more points, or lower the degree."
            )
        axes = [_axis(name, samples, name in log) for name in samples.inputs]
        values = np.array(list(samples.outputs.values())).T
        return cls(samples, axes, *least_squares(_scaled(axes, samples.inputs), values, degree))

    @property
    def samples(self) -> Samples:
        """The data, with its `failures`, `units`, `origin` and `notes`."""
        return self._samples

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """(low, high) for each input."""
        return {axis.name: (axis.low, axis.high) for axis in self._axes}

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """(low, high) for each output: the polynomial is certain to stay between them."""
        return dict(self._bounds)

    @cached_property
    def _bounds(self) -> dict[str, tuple[float, float]]:
        bounds = {}
        for name, coefficients in self._by_output(self._polynomials.coefficients.T).items():
            low, high = enclose(self._polynomials.powers, np.array(coefficients))
            margin = _BOUND_MARGIN * (high - low) + 1e-9 * max(abs(low), abs(high))
            bounds[name] = low - margin, high + margin
        return bounds

    def __call__(self, /, **point: float) -> dict[str, float]:
        """The outputs at one point, in the units of the samples."""
        checks.check_all_inputs(point, self.ranges)
        for name, value in point.items():
            if not checks.is_finite_number(value):
                raise InputError(f"Input {quoted(name)} is {value}. Give a finite number.")
        return self._by_output(self._predict({name: [x] for name, x in point.items()})[0])

    def error(self, samples: Samples | None = None) -> dict[str, float]:
        """The largest absolute error of each output, at points that it was not fitted to.

        These are `samples` if given. Otherwise each of its own points is left out in turn, and
        predicted by a fit to the rest.
        """
        if samples is None:
            return self._by_output(abs(self._misses).max(axis=0))
        _check_samples(samples)
        checks.check_all_inputs(samples.inputs, self.ranges)
        checks.check_known("sampled output", self._samples.outputs, samples.outputs)
        for name in (*self._samples.inputs, *self._samples.outputs):
            if (given := samples.units.get(name)) != (own := self._samples.units.get(name)):
                raise InputError(
                    f"{quoted(name)} has the unit {given} in these samples, but {own} in the "
                    "fit. Sample with the same units."
                )
        values = np.array([samples.outputs[name] for name in self._samples.outputs]).T
        return self._by_output(abs(self._predict(samples.inputs) - values).max(axis=0))

    def embed(self, inputs: Mapping[str, Any]) -> Any:
        """A Pyomo block that computes the outputs from `inputs`, for you to add to a model.

        Each input is a variable, an expression, a `Param` or a number. One with Pyomo units is
        converted. `block.outputs[name]` is a variable with units and `bounds`. The block's
        constraints hold the inputs to `ranges`; their own bounds are not touched.
        """
        from heatweave.surrogate.embedding import embed

        checks.check_named("inputs", inputs, '{"pressure": m.pressure}')
        checks.check_all_inputs(inputs, self.ranges)
        return embed(inputs, self._axes, self._polynomials, self.bounds, self._samples.units)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, its data and their origin as JSON, whole or not at all."""
        storage.write(Path(path), self._samples, self._axes, self._polynomials, self.error())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Surrogate":
        """Read what `save` wrote, and check the coefficients against the data beside them."""
        path = Path(path)
        samples, degree, log, stored = storage.read(path)
        try:
            refit = cls.fit(samples, degree=degree, log=log)
        except InputError as error:
            raise storage.damaged(path, str(error).rstrip(".")) from None
        expected = refit._polynomials
        if not (
            np.array_equal(stored.powers, expected.powers)
            and stored.coefficients.shape == expected.coefficients.shape
            and np.all(
                abs(stored.coefficients - expected.coefficients)
                <= 1e-7 * abs(expected.coefficients).max(axis=0)
            )
        ):
            raise storage.damaged(path, "its coefficients are not the fit of its data")
        return cls(samples, refit._axes, stored, refit._misses)

    @classmethod
    def bundled(cls, name: str) -> "Surrogate":
        """One of the fits that ship with Heatweave."""
        files = {path.stem: path for path in sorted(bundled_folder("surrogates").glob("*.json"))}
        checks.check_known("bundled surrogate", [name], files)
        return cls.load(files[name])

    def __repr__(self) -> str:
        inputs = (f"{a.name} {figure(a.low)} to {figure(a.high)}" for a in self._axes)
        return f"<Surrogate of {', '.join(self._samples.outputs)} for {', '.join(inputs)}>"

    def _predict(self, columns: Mapping[str, Collection[float]]) -> np.ndarray:
        for axis in self._axes:
            axis.check(min(columns[axis.name]))
            axis.check(max(columns[axis.name]))
        return self._polynomials.at(_scaled(self._axes, columns).clip(-1, 1))

    def _by_output(self, values: np.ndarray) -> dict[str, Any]:
        return dict(zip(self._samples.outputs, values.tolist(), strict=True))


def _check_samples(samples: Any) -> None:
    if not isinstance(samples, Samples):
        raise InputError(
            f"Samples are needed, not {type(samples).__name__}. Get them from hw.sample."
        )


def _axis(name: str, samples: Samples, log: bool) -> InputRange:
    low, high = min(samples.inputs[name]), max(samples.inputs[name])
    if low == high:
        raise InputError(f"Every good run has {quoted(name)} at {low}. Sample another range.")
    if log and low <= 0:
        raise InputError(
            f"Input {quoted(name)} goes down to {figure(low)}, which has no logarithm. "
            "Take it out of `log`, or sample it above zero."
        )
    return InputRange(name, low, high, log, samples.units.get(name))


def _scaled(axes: list[InputRange], columns: Mapping[str, Collection[float]]) -> np.ndarray:
    return np.column_stack([axis.scaled(np.array(columns[axis.name], float)) for axis in axes])
