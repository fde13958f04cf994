"""What every model of a sharp column shares: ports, balances, pressures and its two exchangers."""

from typing import Any

import pyomo.environ as pyo
from idaes.core import UnitModelBlockData
from pyomo.common.config import ConfigValue
from pyomo.environ import units

from heatweave._runtime.errors import InputError, figure, quoted
from heatweave.process.chemical import log_vapour_pressure
from heatweave.process.column_design import PASCALS_PER_ATM, Range, read_design
from heatweave.process.initialisation import DirectInitializer, assign, check_solved, settle

# How far a mole fraction of the feed may be from what the column is meant for.
COMPOSITION_TOLERANCE = 1e-4
# A bound that only repeats another stands back a little, so that both are never active at once.
MARGIN = 1e-4

KJ_PER_MOL = units.kJ / units.mol


def widened(low: float, high: float) -> Range:
    return low * (1 - MARGIN), high * (1 + MARGIN)


class SharpColumnData(UnitModelBlockData):
    """A steady column that sends each component wholly to the distillate or to the bottoms.

    It has the ports `inlet`, `distillate` and `bottoms`, and one decision, `pressure`. The blocks
    `condenser` and `reboiler` each have `t_in`, `t_out` (None for a pure product, which is
    isothermal) and a positive `duty`. Both products leave as saturated liquids.

    The feed is taken to be at its bubble point at `pressure`. The heat that brings it there from
    the inlet's state is `feed_duty`, and is no part of the reboiler's duty.

    A subclass relates the exchangers' temperatures and `heat_per_mole` to the pressure.
    """

    default_initializer = DirectInitializer

    CONFIG = UnitModelBlockData.CONFIG()
    for _option, _default, _description in (
        ("property_package", None, "An IdealLiquid"),
        ("distillate", None, "The components of the top product"),
        ("bottoms", None, "The components of the bottom product"),
        ("max_feed", None, "The largest molar feed flow, which bounds the duties"),
        ("pressure_range", None, "The lowest and highest pressure at the feed"),
        ("condenser_pressures", None, "At the two ends of pressure_range, and linear between"),
        ("reboiler_pressures", None, "At the two ends of pressure_range, and linear between"),
        ("reflux_factor", 1.2, "The reflux as a multiple of its minimum"),
    ):
        CONFIG.declare(_option, ConfigValue(default=_default, description=_description))

    def build(self) -> None:
        super().build()
        if self.config.dynamic or len(self.flowsheet().time) > 1:
            raise InputError(f"{self.name} is steady. Use a flowsheet with one time point.")
        self._design = design = read_design(self.name, self.config)
        self.pressure = pyo.Var(
            initialize=design.pressure_range[0], bounds=design.pressure_range, units=units.atm
        )
        feed = self._add_state("inlet", list(design.chemicals))
        top = self._add_state("distillate", design.distillate)
        bottom = self._add_state("bottoms", design.bottoms)
        for port in ("inlet", "distillate", "bottoms"):
            self.add_port(port, self.component(f"{port}_state"))
        self._add_material_balances(feed, top, bottom)
        self._add_exchanger("condenser", top, design.condenser_pressures)
        self._add_exchanger("reboiler", bottom, design.reboiler_pressures)
        carried = sum(
            sign * state.get_enthalpy_flow_terms("Liq")
            for sign, state in ((-1, feed), (1, top), (1, bottom))
        )
        self.feed_duty = pyo.Expression(
            expr=units.convert(carried, units.kW) + self.condenser.duty - self.reboiler.duty
        )

    def _add_state(self, name: str, present: list[str]) -> Any:
        states = self.config.property_package.build_state_block(
            self.flowsheet().time, defined_state=name == "inlet", present=present
        )
        self.add_component(f"{name}_state", states)
        return self._state(name)

    def _state(self, name: str) -> Any:
        return self.component(f"{name}_state")[self.flowsheet().time.first()]

    def _add_material_balances(self, feed: Any, top: Any, bottom: Any) -> None:
        design, flow = self._design, feed.flow_mol_comp
        names = list(design.chemicals)
        self.feed_flow = pyo.Var(bounds=widened(0, design.max_feed), units=units.mol / units.s)
        self.total_feed = pyo.Constraint(expr=self.feed_flow == sum(flow[j] for j in names))

        # A trace of a component that is in neither list follows its volatility.
        boiling = design.boiling_range(design.distillate[-1:], design.pressure_range)[0]
        volatility = {j: log_vapour_pressure(design.chemicals[j], boiling) for j in names}
        others = [j for j in names if j not in design.present]
        rising = design.distillate + [
            j for j in others if volatility[j] > volatility[design.distillate[-1]]
        ]
        self.top_balance = pyo.Constraint(
            names, rule=lambda _, j: top.flow_mol_comp[j] == (flow[j] if j in rising else 0)
        )
        self.bottom_balance = pyo.Constraint(
            names, rule=lambda _, j: bottom.flow_mol_comp[j] == (0 if j in rising else flow[j])
        )
        self.only_traces = pyo.Constraint(
            others, rule=lambda _, j: flow[j] <= COMPOSITION_TOLERANCE * self.feed_flow
        )

    def _add_exchanger(self, name: str, product: Any, pressures: Range) -> None:
        self.add_component(name, exchanger := pyo.Block(concrete=True))
        exchanger.t_in = pyo.Var(units=units.K)
        exchanger.t_out = pyo.Var(units=units.K) if len(product.present) > 1 else None
        exchanger.duty = pyo.Var(units=units.kW)
        exchanger.heat_per_mole = pyo.Var(units=KJ_PER_MOL, doc="Duty per mole of feed")
        exchanger.scale_up = pyo.Constraint(
            expr=exchanger.duty == self.feed_flow * exchanger.heat_per_mole
        )
        exchanger.saturated_product = pyo.Constraint(
            expr=product.temperature == self._bubble_and_dew(name)[0]
        )
        low, high = self._design.pressure_range
        share = (self.pressure / units.atm - low) / (high - low)
        exchanger.product_pressure = pyo.Constraint(
            expr=product.pressure / (PASCALS_PER_ATM * units.Pa)
            == pressures[0] + share * (pressures[1] - pressures[0])
        )
        product.pressure.bounds = widened(*(p * PASCALS_PER_ATM for p in pressures))

    def _bubble_and_dew(self, name: str) -> tuple[Any, Any]:
        """A condenser runs from dew point to bubble point, and a reboiler the other way."""
        exchanger = self.component(name)
        if exchanger.t_out is None:
            return exchanger.t_in, exchanger.t_in
        ends = exchanger.t_in, exchanger.t_out
        return ends if name == "reboiler" else ends[::-1]

    def _exchangers(self) -> list[tuple[str, Any, Any]]:
        """The name, the block and the product's state, top first."""
        return [
            ("condenser", self.condenser, self._state("distillate")),
            ("reboiler", self.reboiler, self._state("bottoms")),
        ]

    def _fitted_quantities(self) -> dict[str, Any]:
        """The variables that a surrogate gives, under the names of its outputs."""
        return {
            f"{name}_{quantity}": getattr(exchanger, quantity)
            for name, exchanger, _ in self._exchangers()
            for quantity in ("t_in", "t_out", "heat_per_mole")
            if getattr(exchanger, quantity) is not None
        }

    def _bound_duties(self) -> None:
        for _, exchanger, _ in self._exchangers():
            exchanger.duty.bounds = 0, self.feed_flow.ub * exchanger.heat_per_mole.ub

    def heat_streams(self) -> dict[str, dict[str, Any]]:
        """For `HeatIntegration.add_unit`."""
        return {
            name: {"kind": kind, "t_in": part.t_in, "t_out": part.t_out, "duty": part.duty}
            for (name, part, _), kind in zip(self._exchangers(), ("hot", "cold"), strict=True)
        }

    def fix_initialization_states(self) -> None:
        self.inlet.fix()
        self.pressure.fix()

    def initialize(self, **_: Any) -> None:
        """Solve the column at the present values of its inlet and `pressure`, with no solver.

        Nothing is fixed or freed. IDAES's usual options are accepted, and have nothing to act on.
        """
        self._check_pressure()
        self._check_feed(self._feed_composition())
        settle(self.feed_flow, self.total_feed)
        for j in self._design.chemicals:
            settle(self._state("distillate").flow_mol_comp[j], self.top_balance[j])
            settle(self._state("bottoms").flow_mol_comp[j], self.bottom_balance[j])
        for _name, exchanger, product in self._exchangers():
            settle(product.pressure, exchanger.product_pressure)
        self._settle_exchangers()
        for name, exchanger, product in self._exchangers():
            assign(product.temperature, self._bubble_and_dew(name)[0])
            assign(exchanger.duty, self.feed_flow * exchanger.heat_per_mole)
            product.settle_properties()
        self._state("inlet").settle_properties()
        check_solved(self)

    def _settle_exchangers(self) -> None:
        raise NotImplementedError

    def _check_pressure(self) -> None:
        pressure, (low, high) = self.pressure.value, self._design.pressure_range
        if pressure is None or not low * (1 - 1e-7) <= pressure <= high * (1 + 1e-7):
            raise InputError(
                f"{self.name} is at {pressure} atm. Give it a pressure within its "
                f"pressure_range, {figure(low)} to {figure(high)} atm."
            )

    def _feed_composition(self) -> dict[str, float]:
        flows = {j: flow.value for j, flow in self._state("inlet").flow_mol_comp.items()}
        for name, flow in flows.items():
            if flow is None or not flow >= -1e-6:
                raise InputError(
                    f"{self.name} is fed {flow} mol/s of {quoted(name)}. Give a flow of 0 or more."
                )
        total = sum(flows.values())
        if not 0 < total <= self._design.max_feed * (1 + MARGIN):
            raise InputError(
                f"{self.name} is fed {figure(total)} mol/s. To be initialised it needs more than "
                f"0, and at most its max_feed of {figure(self._design.max_feed)} mol/s."
            )
        return {name: flow / total for name, flow in flows.items()}

    def _check_feed(self, composition: dict[str, float]) -> None:
        for name, fraction in composition.items():
            if name not in self._design.present and fraction > COMPOSITION_TOLERANCE:
                raise InputError(
                    f"{self.name} is fed {quoted(name)} (mole fraction {figure(fraction, 3)}), "
                    "which is in neither product. Add it to `distillate` or `bottoms`, or set "
                    "the inlet's flow of it to 0."
                )

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        """IDAES's hook for `report()`."""
        shown = {"Pressure": self.pressure}
        for name, exchanger, _ in self._exchangers():
            shown[f"{name.title()} duty"] = exchanger.duty
            shown[f"{name.title()} inlet temperature"] = exchanger.t_in
        return {"vars": shown}

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        """IDAES's hook for `report()`."""
        from idaes.core.util.tables import create_stream_table_dataframe

        ports = {"Inlet": self.inlet, "Distillate": self.distillate, "Bottoms": self.bottoms}
        return create_stream_table_dataframe(ports, time_point=time_point)
