"""An IDAES property package for an ideal liquid, with its bubble and dew points."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from idaes.core import LiquidPhase, PhysicalParameterBlock, declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.environ import units

from heatweave.process.chemical import (
    REFERENCE_TEMPERATURE,
    Chemical,
    liquid_enthalpy,
    liquid_range,
    log_vapour_pressure,
)
from heatweave.process.initialisation import assign, settle
from heatweave.process.package_base import (
    ComponentFlowState,
    SettlingStates,
    add_components,
    declare_properties,
)


@declare_process_block_class("IdealLiquid")
class IdealLiquidData(PhysicalParameterBlock):
    """Raoult's law and ideal mixing, for `components={name: Chemical}`, in SI units.

    A state is always liquid. It does not flash: compare its temperature with `temperature_bubble`.
    """

    CONFIG = PhysicalParameterBlock.CONFIG()
    CONFIG.declare("components", ConfigValue(description="A Chemical for each name"))

    def build(self) -> None:
        super().build()
        self.Liq = LiquidPhase()
        self.chemicals = add_components(self, Chemical, "AROMATICS")
        self._state_block_class = globals()["IdealLiquidState"]

    @classmethod
    def define_metadata(cls, metadata: Any) -> None:
        on_demand = (
            "flow_mol",
            "mole_frac_comp",
            "enth_mol",
            "temperature_bubble",
            "temperature_dew",
        )
        declare_properties(metadata, (), on_demand)


@declare_process_block_class("IdealLiquidState", block_class=SettlingStates)
class IdealLiquidStateData(ComponentFlowState):
    """Component flows, temperature and pressure. All else is built only when it is asked for."""

    CONFIG = ComponentFlowState.CONFIG()
    CONFIG.declare(
        "present",
        ConfigValue(description="The components that count in properties. By default, all."),
    )

    def build(self) -> None:
        super().build()
        self.present = list(self.config.present or self.params.chemicals)
        ranges = [liquid_range(chemical) for chemical in self.params.chemicals.values()]
        coldest, hottest = min(low for low, _ in ranges), max(high for _, high in ranges)
        self.flow_mol_comp = pyo.Var(
            self.params.component_list, initialize=1.0, bounds=(0, None), units=units.mol / units.s
        )
        self.temperature = pyo.Var(
            initialize=min(max(REFERENCE_TEMPERATURE, coldest), hottest),
            bounds=(coldest, hottest),
            units=units.K,
        )
        self.pressure = pyo.Var(initialize=101_325.0, bounds=(1, None), units=units.Pa)

    def _add_flow_mol(self) -> None:
        self.flow_mol = pyo.Expression(expr=sum(self.flow_mol_comp[j] for j in self.present))

    def _add_mole_frac_comp(self) -> None:
        if len(self.present) == 1:
            self.mole_frac_comp = pyo.Param(self.present, initialize=1.0)
            return
        self.mole_frac_comp = pyo.Var(self.present, initialize=1 / len(self.present), bounds=(0, 1))
        self.mole_fraction = pyo.Constraint(
            self.present,
            rule=lambda b, j: b.mole_frac_comp[j] * b.flow_mol == b.flow_mol_comp[j],
        )

    def _add_enth_mol(self) -> None:
        enthalpy = self.average(liquid_enthalpy, self.temperature)
        self.enth_mol = pyo.Expression(expr=enthalpy * units.J / units.mol)

    def _add_temperature_bubble(self) -> None:
        """Σ x · Psat(T) / P = 1"""
        self.temperature_bubble = self._saturation_temperature()
        self.bubble_point = self._saturation(self.temperature_bubble, 1)

    def _add_temperature_dew(self) -> None:
        """Σ x · P / Psat(T) = 1, for a vapour of this composition"""
        self.temperature_dew = self._saturation_temperature()
        self.dew_point = self._saturation(self.temperature_dew, -1)

    def _saturation_temperature(self) -> Any:
        critical = min(self.params.chemicals[j].critical_temperature for j in self.present)
        start = max(0.65 * critical, self.temperature.lb)  # near a normal boiling point
        return pyo.Var(initialize=start, bounds=self.temperature.bounds, units=units.K)

    def _saturation(self, temperature: Any, sign: int) -> Any:
        """In logarithms the equation is nearly linear in temperature, and of order one."""

        def log_ratio(chemical: Chemical, t: Any) -> Any:
            return sign * (log_vapour_pressure(chemical, t) - pyo.log(self.pressure / units.Pa))

        if len(self.present) == 1:
            return pyo.Constraint(expr=self.average(log_ratio, temperature) == 0)
        total = self.average(lambda chemical, t: pyo.exp(log_ratio(chemical, t)), temperature)
        return pyo.Constraint(expr=pyo.log(total) == 0)

    def average(self, correlation: Callable[[Chemical, Any], Any], temperature: Any) -> Any:
        """A pure-component correlation at `temperature`, weighted by mole fraction."""
        return sum(
            self.mole_frac_comp[j] * correlation(self.params.chemicals[j], temperature / units.K)
            for j in self.present
        )

    def settle_properties(self) -> None:
        """Work out whichever properties have been built, from the state variables."""
        if self.component("mole_fraction") is not None and pyo.value(self.flow_mol) > 0:
            for j in self.present:
                assign(self.mole_frac_comp[j], self.flow_mol_comp[j] / self.flow_mol)
        for kind in ("bubble", "dew"):
            if (equation := self.component(f"{kind}_point")) is not None:
                settle(self.component(f"temperature_{kind}"), equation)

    def get_material_flow_terms(self, phase: str, component: str) -> Any:
        return self.flow_mol_comp[component]

    def get_enthalpy_flow_terms(self, phase: str) -> Any:
        t, chemicals = self.temperature / units.K, self.params.chemicals
        flow = sum(self.flow_mol_comp[j] * liquid_enthalpy(chemicals[j], t) for j in self.present)
        return flow * units.J / units.mol
