"""A shortcut column on the Peng-Robinson package, for splits that are not sharp."""

from typing import Any

import pyomo.environ as pyo
from idaes.core import UnitModelBlockData, declare_process_block_class
from idaes.core.util.math import smooth_max
from pyomo.common.config import ConfigValue
from pyomo.environ import units
from scipy.optimize import brentq

from heatweave._runtime.errors import InputError, quoted, suggestion
from heatweave.process.initialisation import DirectInitializer, assign, settle
from heatweave.process.peng_robinson import JOULES_PER_MOL, PengRobinsonData
from heatweave.surrogate.checks import is_finite_number

_CLEAR_OF_POLES = 1e-6
_ROUNDING = 1e-3  # of the corner where the reflux stops falling, as a share of the feed


@declare_process_block_class("FenskeColumn")
class FenskeColumnData(UnitModelBlockData):
    """Fenske's split and Underwood's reflux, with the K-values and the pressure of the feed.

        ln(d / b) = cut + stages · ln(K / K of the heavy key)       for each component

    `stages` is the number at total reflux, and `cut` the one decision. The `distillate` leaves a
    partial condenser as vapour at its dew point, and the `bottoms` leave a kettle at their bubble
    point. `condenser_duty` condenses the reflux, and `reboiler_duty` closes the energy balance.
    """

    default_initializer = DirectInitializer

    CONFIG = UnitModelBlockData.CONFIG()
    for _option, _default, _description in (
        ("property_package", None, "A PengRobinson"),
        ("light_key", None, "The heaviest component that is wanted at the top"),
        ("heavy_key", None, "The next in volatility, which is wanted at the bottom"),
        ("stages", None, "The number of stages at total reflux"),
        ("reflux_factor", 1.2, "The reflux as a multiple of its minimum"),
    ):
        CONFIG.declare(_option, ConfigValue(default=_default, description=_description))

    def build(self) -> None:
        super().build()
        self._check_options()
        for port, phase in (("inlet", "both"), ("distillate", "Vap"), ("bottoms", "Liq")):
            states = self.config.property_package.build_state_block(
                self.flowsheet().time, defined_state=port == "inlet", phase=phase
            )
            self.add_component(f"{port}_state", states)
            self.add_port(port, states)
        self._add_split(*self._states())
        self._add_duties(*self._states())

    def _check_options(self) -> None:
        config = self.config
        if config.dynamic or len(self.flowsheet().time) > 1:
            raise InputError(f"{self.name} is steady. Use a flowsheet with one time point.")
        if not isinstance(config.property_package, PengRobinsonData):
            raise InputError(f"{self.name} needs property_package=, which is a PengRobinson.")
        names = config.property_package.cubic.names
        for key in ("light_key", "heavy_key"):
            if config[key] not in names:
                hint = suggestion(config[key], names)
                raise InputError(f"{self.name}: {key} is {quoted(config[key])}. {hint}")
        for key in ("stages", "reflux_factor"):
            if not (is_finite_number(config[key]) and config[key] >= 1):
                raise InputError(f"{self.name}: {key} is {config[key]}. Give 1 or more.")

    def _states(self) -> list[Any]:
        start = self.flowsheet().time.first()
        return [self.inlet_state[start], self.distillate_state[start], self.bottoms_state[start]]

    def _add_split(self, feed: Any, top: Any, bottom: Any) -> None:
        names = feed.params.cubic.names
        log_k = dict(zip(names, feed.equilibrium().log_k.values(), strict=True))
        self.cut = pyo.Var(initialize=0.0, bounds=(-10, 10), doc="ln(d / b) of the heavy key")
        self.log_volatility = pyo.Expression(
            names, rule=lambda b, j: log_k[j] - log_k[b.config.heavy_key]
        )
        self.top_share = pyo.Expression(
            names,
            rule=lambda b, j: 1 / (1 + pyo.exp(-b.cut - b.config.stages * b.log_volatility[j])),
        )
        fed = feed.flow_mol_comp
        self.fenske = pyo.Constraint(
            names, rule=lambda b, j: top.flow_mol_comp[j] == b.top_share[j] * fed[j]
        )
        self.balance = pyo.Constraint(
            names, rule=lambda _, j: bottom.flow_mol_comp[j] == fed[j] - top.flow_mol_comp[j]
        )
        self.top_pressure = pyo.Constraint(expr=top.pressure == feed.pressure)
        self.bottom_pressure = pyo.Constraint(expr=bottom.pressure == feed.pressure)
        self.at_dew_point = pyo.Constraint(expr=top.temperature == top.temperature_dew)
        self.at_bubble_point = pyo.Constraint(expr=bottom.temperature == bottom.temperature_bubble)

    def _add_duties(self, feed: Any, top: Any, bottom: Any) -> None:
        """Σ α z / (α − θ) = the feed's vapour share, with θ between the keys.

        The least reflux is then Σ α d / (α − θ) less the distillate. It is raised where a duty
        would fall below zero, as with a feed that is mostly vapour.
        """
        self._place = pyo.Var(bounds=(_CLEAR_OF_POLES, 1 - _CLEAR_OF_POLES), initialize=0.5)
        self._log_root = pyo.Expression(
            expr=self._place * self.log_volatility[self.config.light_key]
        )
        self.underwood = pyo.Constraint(
            expr=self._underwood_sum(feed.mole_frac_comp) == feed.phase_frac["Vap"]
        )
        reflux_enthalpy = top.equilibrium("dew").phases["Liq"].enthalpy() * JOULES_PER_MOL
        self._latent_heat = pyo.Var(initialize=10.0, units=units.kJ / units.mol)
        self.latent_heat_rule = pyo.Constraint(
            expr=self._latent_heat
            == units.convert(top.enth_mol - reflux_enthalpy, units.kJ / units.mol)
        )
        least_reflux = self._underwood_sum(top.flow_mol_comp) - top.flow_mol
        carried = [state.flow_mol * state.enth_mol for state in (feed, top, bottom)]
        self._carried_off = pyo.Expression(
            expr=units.convert(carried[1] + carried[2] - carried[0], units.kW)
        )
        self.condenser_duty = pyo.Var(bounds=(0, None), initialize=0.0, units=units.kW)
        self.reboiler_duty = pyo.Var(bounds=(0, None), initialize=0.0, units=units.kW)
        whole = feed.flow_mol * self._latent_heat  # the duty of condensing all the feed
        for_split = self.config.reflux_factor * least_reflux / feed.flow_mol
        for_balance = smooth_max(-self._carried_off / whole, 0, _ROUNDING)
        self.condensing = pyo.Constraint(
            expr=self.condenser_duty == whole * smooth_max(for_split, for_balance, _ROUNDING)
        )
        self.energy_balance = pyo.Constraint(
            expr=self.reboiler_duty == self.condenser_duty + self._carried_off
        )

    def _underwood_sum(self, amounts: Any) -> Any:
        return sum(
            amount / (1 - pyo.exp(self._log_root - self.log_volatility[j]))
            for j, amount in amounts.items()
        )

    def heat_streams(self) -> dict[str, dict[str, Any]]:
        """For `HeatIntegration.add_unit`."""
        _, top, bottom = self._states()
        return {
            "condenser": {"kind": "hot", "t_in": top.temperature, "duty": self.condenser_duty},
            "reboiler": {"kind": "cold", "t_in": bottom.temperature, "duty": self.reboiler_duty},
        }

    def fix_initialization_states(self) -> None:
        self.inlet.fix()
        self.cut.fix()

    def initialize(self, **_: Any) -> None:
        """Work the column out at the present inlet and `cut`, with no solver."""
        feed, top, bottom = self._states()
        feed.settle_properties()
        self._check_keys()
        for j, flow in feed.flow_mol_comp.items():
            assign(top.flow_mol_comp[j], self.top_share[j] * flow)
            assign(bottom.flow_mol_comp[j], flow - top.flow_mol_comp[j])
        for product, kind in ((top, "dew"), (bottom, "bubble")):
            assign(product.pressure, feed.pressure)
            product.settle_saturation(kind)
            assign(product.temperature, product.component(f"temperature_{kind}"))
            product.settle_properties()

        def miss(place: float) -> float:
            assign(self._place, place)
            return pyo.value(self.underwood.body)

        assign(self._place, brentq(miss, *self._place.bounds, xtol=1e-14))
        settle(self._latent_heat, self.latent_heat_rule)
        settle(self.condenser_duty, self.condensing)
        settle(self.reboiler_duty, self.energy_balance)

    def _check_keys(self) -> None:
        light, heavy = self.config.light_key, self.config.heavy_key
        volatility = {j: pyo.value(log) for j, log in self.log_volatility.items()}
        order = sorted(volatility, key=volatility.__getitem__, reverse=True)
        fractions = self._states()[0].mole_frac_comp
        if order.index(heavy) != order.index(light) + 1 or any(
            fractions[key].value < 10 * _CLEAR_OF_POLES for key in (light, heavy)
        ):
            raise InputError(
                f"{self.name}: its keys are {quoted(light)} and {quoted(heavy)}. Choose two that "
                f"are in the feed, and neighbours in this order: {', '.join(order)}."
            )
