"""A sharp column by Underwood's equations."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from idaes.core import declare_process_block_class
from pyomo.environ import units
from scipy.optimize import brentq

from heatweave._runtime.errors import InputError, figure, quoted
from heatweave.process.chemical import heat_of_vaporisation, liquid_enthalpy, log_vapour_pressure
from heatweave.process.column_design import PASCALS_PER_ATM
from heatweave.process.initialisation import assign, settle
from heatweave.process.sharp_column import KJ_PER_MOL, SharpColumnData, widened
from heatweave.surrogate import Surrogate, sample

_LEAST_FRACTION = 1e-8


@declare_process_block_class("ShortcutColumn")
class ShortcutColumnData(SharpColumnData):
    """Per mole of a saturated liquid feed z, with volatilities α at its bubble point:

        Σ_feed α z / (α − θ) = 0                     θ between the two keys
        V_min = Σ_top α z / (α − θ)
        V = D + reflux_factor · (V_min − D)          D = Σ_top z
        condenser = V · (h_vapour(dew point) − h_liquid(bubble point))
        reboiler = condenser + D · h_top + (1 − D) · h_bottom − h_feed

    Its bounds hold for any composition of the feed.
    """

    def build(self) -> None:
        super().build()
        self._add_saturated_feed()
        self._add_temperatures()
        self._add_underwood()
        self._add_energy_balances()
        self._bound_heat()
        self._bound_duties()

    def _add_saturated_feed(self) -> None:
        design, inlet = self._design, self._state("inlet")
        feed = self._add_state("saturated_feed", design.present)
        self.same_flow = pyo.Constraint(
            list(design.chemicals),
            rule=lambda _, j: feed.flow_mol_comp[j] == inlet.flow_mol_comp[j],
        )
        self.feed_pressure = pyo.Constraint(
            expr=feed.pressure / (PASCALS_PER_ATM * units.Pa) == self.pressure / units.atm
        )
        self.feed_temperature = pyo.Constraint(expr=feed.temperature == feed.temperature_bubble)
        feed.pressure.bounds = widened(*(p * PASCALS_PER_ATM for p in design.pressure_range))
        _bound(
            [feed.temperature, feed.temperature_bubble],
            widened(*design.boiling_range(design.present, design.pressure_range)),
        )

    def _add_temperatures(self) -> None:
        design = self._design
        pressures = design.condenser_pressures, design.reboiler_pressures
        for (name, exchanger, product), ends in zip(self._exchangers(), pressures, strict=True):
            bubble, dew = self._bubble_and_dew(name)
            temperatures = [bubble, product.temperature_bubble]
            exchanger.at_bubble_point = pyo.Constraint(expr=bubble == product.temperature_bubble)
            if dew is not bubble:
                temperatures += [dew, product.temperature_dew]
                exchanger.at_dew_point = pyo.Constraint(expr=dew == product.temperature_dew)
            _bound(temperatures, widened(*design.boiling_range(product.present, ends)))

    def _add_underwood(self) -> None:
        design, feed = self._design, self._state("saturated_feed")
        names, z = design.present, feed.mole_frac_comp
        ranges = {j: widened(*design.volatility_range(j)) for j in names}
        log_pressure = {
            j: log_vapour_pressure(design.chemicals[j], feed.temperature_bubble / units.K)
            for j in names
        }
        self.volatility = pyo.Var(names, bounds=ranges, doc="Relative to the heavy key")
        self.relative_volatility = pyo.Constraint(
            names,
            rule=lambda b, j: (
                b.volatility[j] == pyo.exp(log_pressure[j] - log_pressure[design.bottoms[0]])
            ),
        )

        # No mixture needs more than a binary of its two keys: V_min ≤ D + 1 / (α − 1).
        closest = min(ranges[j][0] for j in design.distillate)
        most_reflux = 1 / (closest - 1)
        self.root = pyo.Var(bounds=(1, ranges[design.distillate[-1]][1]), doc="Underwood's θ")
        # The signs of the terms pick the root between the keys, and the product has no pole.
        self.term = pyo.Var(
            names,
            bounds={
                j: (0, 1 + most_reflux) if j in design.distillate else (-1 - most_reflux, 0)
                for j in names
            },
            doc="α z / (α − θ)",
        )
        self.underwood_term = pyo.Constraint(
            names,
            rule=lambda b, j: b.term[j] * (b.volatility[j] - b.root) == b.volatility[j] * z[j],
        )
        self.underwood = pyo.Constraint(expr=sum(self.term[j] for j in names) == 0)

        top = sum(z[j] for j in design.distillate)
        least_vapour = sum(self.term[j] for j in design.distillate)
        self.vapour = pyo.Var(
            bounds=(0, 1 + design.reflux_factor * most_reflux), doc="Per mole of feed"
        )
        self.reflux = pyo.Constraint(
            expr=self.vapour == top + design.reflux_factor * (least_vapour - top)
        )
        self.reflux_ratio = pyo.Expression(expr=self.vapour / top - 1)

    def _add_energy_balances(self) -> None:
        design, feed, top = self._design, self._state("saturated_feed"), self._state("distillate")
        bubble, dew = self._bubble_and_dew("condenser")
        condensing = top.average(heat_of_vaporisation, dew)
        if dew is not bubble:
            condensing += top.average(liquid_enthalpy, dew) - top.average(liquid_enthalpy, bubble)
        self.condenser.balance = pyo.Constraint(
            expr=self.condenser.heat_per_mole / KJ_PER_MOL == self.vapour * condensing / 1000
        )

        def warming(j: str) -> Any:
            leaving = bubble if j in design.distillate else self.reboiler.t_in
            before, after = (
                liquid_enthalpy(design.chemicals[j], t / units.K)
                for t in (feed.temperature_bubble, leaving)
            )
            return feed.mole_frac_comp[j] * (after - before)

        self.reboiler.balance = pyo.Constraint(
            expr=(self.reboiler.heat_per_mole - self.condenser.heat_per_mole) / KJ_PER_MOL
            == sum(map(warming, design.present)) / 1000
        )

    def _bound_heat(self) -> None:
        design = self._design
        coldest, hottest = self.condenser.t_in.bounds
        for j in design.distillate:
            if design.chemicals[j].critical_temperature <= hottest:
                raise InputError(
                    f"{self.name}: the condenser can reach {figure(hottest, 4)} K, where "
                    f"{quoted(j)} is supercritical. Lower the pressures, or use a model that "
                    "does not assume an ideal liquid."
                )

        def most_warming(names: list[str], start: float, end: float) -> float:
            chemicals = [design.chemicals[j] for j in names]
            return max(liquid_enthalpy(c, end) - liquid_enthalpy(c, start) for c in chemicals)

        condensing = max(
            heat_of_vaporisation(design.chemicals[j], t) + most_warming([j], coldest, t)
            for j in design.distillate
            for t in np.linspace(coldest, hottest).tolist()
        )
        condenser = self.vapour.ub * condensing / 1000
        # The distillate leaves colder than the feed, so only the bottoms can add to the duty.
        feed = self._state("saturated_feed").temperature_bubble
        reboiler = condenser + most_warming(design.bottoms, feed.lb, self.reboiler.t_in.ub) / 1000
        self.condenser.heat_per_mole.bounds = widened(0, condenser)
        self.reboiler.heat_per_mole.bounds = widened(0, reboiler)

    def _check_feed(self, composition: dict[str, float]) -> None:
        super()._check_feed(composition)
        for key in (self._design.distillate[-1], self._design.bottoms[0]):
            if composition[key] < _LEAST_FRACTION:
                raise InputError(
                    f"{self.name} is fed no {quoted(key)}, one of the two components that it "
                    "splits between. Feed some, or take it out of the product's list."
                )

    def _settle_exchangers(self) -> None:
        feed = self._state("saturated_feed")
        for j, equation in self.same_flow.items():
            settle(feed.flow_mol_comp[j], equation)
        settle(feed.pressure, self.feed_pressure)
        feed.settle_properties()
        assign(feed.temperature, feed.temperature_bubble)
        for name, exchanger, product in self._exchangers():
            product.settle_properties()
            bubble, dew = self._bubble_and_dew(name)
            assign(bubble, product.temperature_bubble)
            if exchanger.t_out is not None:
                assign(dew, product.temperature_dew)
        self._settle_underwood(feed)
        settle(self.vapour, self.reflux)
        for _, exchanger, _ in self._exchangers():
            settle(exchanger.heat_per_mole, exchanger.balance)

    def _settle_underwood(self, feed: Any) -> None:
        for j, equation in self.relative_volatility.items():
            settle(self.volatility[j], equation)
        alpha = np.array([self.volatility[j].value for j in self._design.present])
        z = np.array([feed.mole_frac_comp[j].value for j in self._design.present])
        light_key = min(self.volatility[j].value for j in self._design.distillate)
        root = brentq(
            lambda theta: sum(alpha * z / (alpha - theta)),
            1 + 1e-14,
            light_key * (1 - 1e-14),
            xtol=1e-15,
        )
        assign(self.root, root)
        for j, term in zip(self._design.present, alpha * z / (alpha - root), strict=True):
            assign(self.term[j], float(term))

    def fit_surrogate(self, *, degree: int = 3, points: int = 20) -> Surrogate:
        """Polynomials in ln P for a `SurrogateColumn` with the same options and this feed.

        The column is run on a copy of the model, at the present composition of its inlet.
        """
        composition = self._feed_composition()
        self._check_feed(composition)
        model = self.model().clone()
        column = model.find_component(self)
        for variable in column.component_data_objects(pyo.Var):
            variable.unfix()
        column.pressure.bounds = self._design.pressure_range
        quantities = column._fitted_quantities()

        def shortcut_column(pressure: float) -> dict[str, float]:
            column.pressure.set_value(pressure)
            column.initialize()
            return {name: variable.value for name, variable in quantities.items()}

        samples = sample(
            shortcut_column,
            {"pressure": self._design.pressure_range},
            points=points,
            units={"pressure": "atm"} | {name: v.get_units() for name, v in quantities.items()},
            notes={
                "feed": {j: composition[j] for j in self._design.present},
                "column": self._design.record(),
            },
        )
        return Surrogate.fit(samples, degree=degree, log=["pressure"])


def _bound(variables: list[Any], bounds: tuple[float, float]) -> None:
    for variable in variables:
        variable.set_value(sum(bounds) / 2, skip_validation=True)
        variable.bounds = bounds
