"""Small models that go through Pyomo's kinds of component and expression.

Each sets the inlet `m.t` of an effluent that preheats a feed. By hand, the feed then needs
2·(160 − t) kW of steam at 80, and the effluent t − 60 kW of water at 20.
"""

import math

import pyomo.environ as pyo
import pyomo.kernel as pmo
from pyomo.core.base.block import BlockData, declare_custom_block
from pyomo.core.expr.numeric_expr import MaxExpression
from pyomo.dae import ContinuousSet, DerivativeVar, Integral
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

import heatweave as hw

SOLVED, UNPROVEN, REFUSED = {}, {}, {}


def utilities(t):
    return 2000 + 140 * (160 - t)


def build(state):
    """`state(m)` adds its parts, and may give a cost to add to that of the utilities."""
    m = pyo.ConcreteModel()
    m.t = pyo.Var(bounds=(120, 160), initialize=125)
    m.heat = hw.HeatIntegration(hrat=10)
    m.heat.add_stream("effluent", kind="hot", t_in=m.t, t_out=60, fcp=3)
    m.heat.add_stream("feed", kind="cold", t_in=50, t_out=150, fcp=2)
    m.heat.add_utility("steam", kind="hot", price=80)
    m.heat.add_utility("water", kind="cold", price=20)
    extra = state(m)
    m.cost = pyo.Objective(expr=m.heat.utility_cost + (0 if extra is None else extra))
    return m


def listed(table, *expected):
    def add(state):
        table[state.__name__] = (state, *expected)
        return state

    return add


def solved(least):
    """It is proven, if asked."""
    return listed(SOLVED, least)


def unproven(least, words):
    """The proof is declined, in these words."""
    return listed(UNPROVEN, least, words)


def refused(words):
    return listed(REFUSED, words)


def transform(m, name, **options):
    pyo.TransformationFactory(name).apply_to(m, **options)


def variable(m, low, high, start=None, name="x", **options):
    m.add_component(name, pyo.Var(bounds=(low, high), initialize=start, **options))
    return m.component(name)


def inlet(m, expression):
    m.rise = pyo.Constraint(expr=m.t == expression)


# Complementarity


@refused("either is a complementarity.*mpec.simple_disjunction")
def complementarity(m):
    a, b = variable(m, 0, 20, 1, "a"), variable(m, 0, 20, 0, "b")
    inlet(m, 120 + a + b)
    m.either = Complementarity(expr=complements(a >= 0, b >= 0))


@solved(utilities(140))
def complementarity_as_a_disjunction(m):
    complementarity(m)
    transform(m, "mpec.simple_disjunction")


@solved(utilities(140))
def complementarity_as_a_product(m):
    complementarity(m)
    transform(m, "mpec.simple_nonlinear")


@refused("either is a complementarity")
def complementarity_in_standard_form(m):
    complementarity(m)
    transform(m, "mpec.standard_form")


@refused("either is a complementarity")
def complementarity_for_ampl(m):
    complementarity(m)
    transform(m, "mpec.nl")


@solved(utilities(160))
def complementarity_deactivated(m):
    complementarity(m)
    m.either.deactivate()


@refused("either is a complementarity")
def complementarity_inside_a_disjunct(m):
    x = variable(m, 0, 1)
    m.choice = Disjunction(expr=[[m.t <= 130], [m.t >= 150]])
    m.choice.disjuncts[1].either = Complementarity(expr=complements(m.t >= 120, x >= 0))


# Differential equations


@refused("slope is a derivative.*dae.finite_difference")
def derivative(m):
    m.z = ContinuousSet(bounds=(0, 1))
    m.profile = pyo.Var(m.z, bounds=(120, 160), initialize=120)
    m.slope = DerivativeVar(m.profile, bounds=(0, 20))
    m.profile[0].fix(120)
    inlet(m, m.profile[1])


@solved(utilities(140))
def derivative_by_differences(m):
    derivative(m)
    m.alias = pyo.Reference(m.slope[:], ctype=pyo.Var)
    transform(m, "dae.finite_difference", nfe=4)


@solved(utilities(140))
def derivative_by_collocation(m):
    derivative(m)
    transform(m, "dae.collocation", nfe=2, ncp=2)


@refused("area is an integral.*dae.finite_difference")
def integral(m):
    m.z = ContinuousSet(bounds=(0, 1))
    m.area = Integral(m.z, rule=lambda m, z: (m.t - 120) * z**2)
    return 400 * m.area


@solved(utilities(160) + 400 * 40 * (1 / 3 + 1 / 600))  # the trapezoid rule on ten steps
def integral_on_a_discretised_set(m):
    m.z = ContinuousSet(bounds=(0, 1))
    transform(m, "dae.finite_difference", nfe=10)
    m.area = Integral(m.z, rule=lambda m, z: (m.t - 120) * z**2)
    return 400 * m.area


# Piecewise functions and ordered sets


def peaked(m, form):
    x = variable(m, 0, 2, 0)
    m.table = pyo.Piecewise(
        m.t, x, pw_pts=[0, 1, 2], f_rule=[120, 150, 125], pw_constr_type="EQ", pw_repn=form
    )


@solved(utilities(150))
def piecewise_with_binaries(m):
    peaked(m, "INC")


@refused("table.*special ordered set.*INC")
def piecewise_with_an_ordered_set(m):
    peaked(m, "SOS2")


@refused("sosno declares a special ordered set")
def ordered_set_in_a_suffix(m):
    m.x = pyo.Var([0, 1], bounds=(0, 20))
    inlet(m, 120 + sum(m.x.values()))
    m.sosno, m.ref = (pyo.Suffix(direction=pyo.Suffix.EXPORT) for _ in range(2))
    for i in m.x:
        m.sosno[m.x[i]], m.ref[m.x[i]] = 1, i


@refused(r"constraint rise: table\(x\) is a piecewise.*contrib.piecewise")
def piecewise_function(m):
    from pyomo.contrib.piecewise import PiecewiseLinearFunction

    m.table = PiecewiseLinearFunction(points=[0, 1, 2], function=lambda x: 150 - 30 * (x - 1) ** 2)
    inlet(m, m.table(variable(m, 0, 2, 0)))


@solved(utilities(150))
def piecewise_function_transformed(m):
    piecewise_function(m)
    transform(m, "contrib.piecewise.inner_repn_gdp")


@solved(utilities(135))
def piecewise_function_of_a_fixed_variable(m):
    piecewise_function(m)
    m.x.fix(0.5)


# Other components


@refused("job is an interval")
def interval_variable(m):
    from pyomo.contrib.cp import IntervalVar

    m.job = IntervalVar(start=(0, 5), end=(0, 40), length=10)
    inlet(m, 120 + m.job.end_time - m.job.start_time)


@refused("box is a grey box")
def grey_box(m):
    from pyomo.contrib.pynumero.interfaces import external_grey_box as grey

    class Doubler(grey.ExternalGreyBoxModel):
        def input_names(self):
            return ["u"]

        def output_names(self):
            return ["y"]

    m.box = grey.ExternalGreyBoxBlock(external_model=Doubler())
    inlet(m, 120 + m.box.outputs["y"])


@declare_custom_block("Cap")
class CapData(BlockData):
    pass


@declare_custom_block("Oddity", new_ctype=True)
class OddityData(BlockData):
    pass


@solved(utilities(140))
def block_subclass(m):
    m.cap = Cap()  # noqa: F821
    m.cap.limit = pyo.Constraint(expr=m.t <= 140)


@refused("cap is of the type Oddity")
def block_of_a_type_of_its_own(m):
    m.cap = Oddity()  # noqa: F821
    m.cap.limit = pyo.Constraint(expr=m.t <= 140)


@refused("constraint rise.*IVariable")
def kernel_variable(m):
    inlet(m, 120 + pmo.variable(lb=0, ub=20))


@refused("pipe is an arc.*network.expand_arcs")
def arc(m):
    m.source, m.sink = Port(initialize={"t": variable(m, 0, 140)}), Port(initialize={"t": m.t})
    m.pipe = Arc(source=m.source, destination=m.sink)


@solved(utilities(140))
def arc_expanded(m):
    arc(m)
    transform(m, "network.expand_arcs")


@solved(utilities(140))
def parts_that_restrict_nothing(m):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.sets, m.steps, m.z = pyo.SetOf([1, 2]), pyo.RangeSet(3), ContinuousSet(bounds=(0, 1))
    m.action = pyo.BuildAction(rule=lambda m: m.t.setub(140))
    m.check = pyo.BuildCheck(rule=lambda m: True)
    m.alias, m.bare = pyo.Reference(m.t), pyo.Reference(m.t, ctype=None)
    m.none, m.unused = pyo.SOSConstraint([], rule=lambda m, i: [], sos=1), pyo.ExternalFunction(abs)


@solved(utilities(135))
def indexed_ranged_and_deactivated_rows(m):
    m.most = pyo.Param(initialize=150, mutable=True)
    m.caps = pyo.Constraint([0, 1, 2], rule=lambda m, i: (0, m.t + 5 * i, m.most))
    m.caps[2].deactivate()
    m.off = pyo.Block()
    m.off.cap = pyo.Constraint(expr=m.t <= 121)
    m.off.deactivate()
    m.most = 140


@refused("x has a domain with gaps")
def semi_continuous_domain(m):
    domain = pyo.RangeSet(0, 0) | pyo.RangeSet(30, 60, 0)
    inlet(m, 120 + variable(m, 0, 25, domain=domain))


@refused("x has a domain with gaps")
def domain_in_steps(m):
    inlet(m, 120 + variable(m, 0, 40, domain=pyo.RangeSet(0, 50, 25)))


@refused("hole has no expression")
def empty_expression(m):
    m.hole = pyo.Expression()
    inlet(m, 120 + m.hole)


# Logic


@solved(utilities(140))
def logical_constraint(m):
    m.on, m.y = pyo.BooleanVar([0, 1]), pyo.Var([0, 1], domain=pyo.Binary)
    for i in m.on:
        m.on[i].associate_binary_var(m.y[i])
    m.rule = pyo.LogicalConstraint(expr=m.on[0].implies(~m.on[1]))
    inlet(m, 120 + 20 * m.y[0] + 15 * m.y[1])


@refused("constraint distinct")
def all_different(m):
    m.n = pyo.Var([0, 1], domain=pyo.Integers, bounds=(0, 2))
    m.distinct = pyo.LogicalConstraint(expr=pyo.all_different(*m.n.values()))
    inlet(m, 120 + 10 * sum(m.n.values()))


@refused("constraint rise: on is a BooleanVar")
def boolean_as_a_condition(m):
    m.on = pyo.BooleanVar()
    inlet(m, pyo.Expr_if(m.on, 150, 130))


@solved(utilities(150))
def fixed_boolean_as_a_condition(m):
    boolean_as_a_condition(m)
    m.on.fix(True)


@refused("constraint rise: levels has a variable as its index")
def variable_as_an_index(m):
    m.levels = pyo.Param([0, 1], initialize={0: 130, 1: 150})
    inlet(m, m.levels[variable(m, 0, 1, 0, domain=pyo.Integers)])


# Expressions


@refused("constraint rise.*maximum.*abs")
def maximum(m):
    inlet(m, MaxExpression((130, variable(m, 0, 140, 1))))


@unproven(utilities(160) + 100, "Expr_if in constraint charge")
def fixed_charge(m):
    x, fee = variable(m, 0, 8, 1), variable(m, 0, 200, name="fee")
    inlet(m, 120 + 5 * x)
    m.charge = pyo.Constraint(expr=fee == pyo.Expr_if(x == 0, 0, 100))
    return fee


@unproven(utilities(156), "Expr_if in constraint limit")
def branch_that_is_undefined_when_not_taken(m):
    x = variable(m, -4, 4, 1)
    inlet(m, 140 - 4 * x)
    m.limit = pyo.Constraint(expr=pyo.Expr_if(x >= 0, pyo.sqrt(x), 0) <= 3)


@solved(utilities(140))
def condition_that_the_equations_settle(m):
    x, y = variable(m, 0, 9, 0), variable(m, 0, 4, 1, "y")
    m.given = pyo.Constraint(expr=x == 3)
    inlet(m, pyo.Expr_if(x >= 1, 124 + y**2, 160) + pyo.atan(x - 3))


@unproven(utilities(150), "floor in constraint rise")
def floor(m):
    inlet(m, 120 + 10 * pyo.floor(variable(m, 0, 3.9, 3.5)))


@unproven(utilities(140 + 10 * math.atan(2)), "atan in constraint")
def function_without_a_proof_in_a_disjunct(m):
    x = variable(m, -2, 2, 0)
    m.choice = Disjunction(expr=[[m.t <= 130], [m.t == 140 + 10 * pyo.atan(x)]])


@unproven(utilities(150), "in constraint rise")
def python_function(m):
    m.f = pyo.ExternalFunction(fgh=lambda x, *_: (150 - (x[0] - 1) ** 2, [2 - 2 * x[0]], [-2]))
    inlet(m, m.f(variable(m, -3, 3, 0)))


@solved(utilities(160) - 800)
def whole_power_of_a_negative(m):
    x, n = variable(m, -2, 1, 0.5), variable(m, 2, 3, 2, "n", domain=pyo.Integers)
    m.power = pyo.Constraint(expr=variable(m, -10, 10, name="y") == x**n)
    return 100 * m.y


@unproven(utilities(160) + 100, "variable power.*constraint power")
def variable_power_of_what_may_be_zero(m):
    x, n = variable(m, 0, 2, 0.5), variable(m, 2, 3, 2.5, "n")
    m.power = pyo.Constraint(expr=variable(m, -10, 10, name="y") == x**n)
    return 100 * (m.y - 1) ** 2 + 100


@solved(utilities(148))
def odd_power_of_a_negative(m):
    inlet(m, 140 - variable(m, -2, 3, 2) ** 3)


@solved(utilities(160) - 30)
def negative_power_on_both_sides_of_zero(m):
    x = variable(m, -3, 2, 1)
    m.apart = pyo.Constraint(expr=x**-2 <= 1)
    return 10 * x


@solved(utilities(160) - 30)
def division_through_zero(m):
    x = variable(m, -3, 2, 1.5)
    m.apart = pyo.Constraint(expr=1 / x <= 1)
    return 10 * x


@solved(utilities(160) - 50)
def absolute_value(m):
    x = variable(m, -5, 4, 3.5)
    m.apart = pyo.Constraint(expr=abs(x) >= 3)
    return 10 * x


@solved(utilities(160) - 10 * (2 * math.pi + 5 * math.pi / 6))
def sine_over_several_periods(m):
    x = variable(m, -1, 10, 1)
    m.crest = pyo.Constraint(expr=pyo.sin(x) >= 0.5)
    return -10 * x


@solved(2050.1424)  # on a grid of a million points
def steep_tanh(m):
    x = variable(m, 0, 10, 1)
    inlet(m, 140 + 20 * pyo.tanh(500 * (x - 5)))
    return 10 * x


@solved(utilities(160) - 1000)
def far_end_of_a_flat_tanh(m):
    x = variable(m, 0, 100, 1)
    m.rise = pyo.Constraint(expr=m.t <= 159.7 + 0.3 * pyo.tanh(x))
    return -10 * x


@unproven(utilities(160) - 1000, "exponential.*constraint switch")
def steep_sigmoid(m):
    x, y = variable(m, 0, 10, 1), variable(m, -1, 1, 1, "y")
    m.switch = pyo.Constraint(expr=y == 1 / (1 + pyo.exp(20 * (x - 5))))
    return 500 * y - 100 * x


@solved(utilities(12_000 / math.log(1e13) - 260))
def rate_law_with_a_variable_factor(m):
    c = variable(m, 1, 2, 2)
    m.rate = pyo.Constraint(expr=1e13 * c * pyo.exp(-12_000 / (m.t + 260)) <= 1)


@unproven(utilities(160) + 10 * math.log(1e-12), "logarithm.*the objective")
def logarithm_of_a_trace(m):
    return 10 * pyo.log(variable(m, 1e-12, 1, 0.5))


@solved(utilities(142))
def high_power_far_from_zero(m):
    m.near = pyo.Constraint(expr=(m.t - 140) ** 8 <= 256)


@refused("constraint cap: its operations are nested")
def very_deep_expression(m):
    nested = variable(m, 0, 1, 0.5)
    for _ in range(1500):
        nested = 1 - (1 - nested) / 1.0001
    m.cap = pyo.Constraint(expr=m.t <= 120 + 30 * nested)


# Convex objectives


@solved(1)
def flat_and_steep_squares(m):
    m.x = pyo.Var(range(200), bounds=(0, 1e4), initialize=0)
    steep = variable(m, 0, 1, 1, "steep")
    return 1e8 * steep**2 + 1e-7 * sum(x**2 for x in m.x.values()) - 1999


@solved(1 + 0.16e-3)
def flat_squares_with_an_integer(m):
    n = variable(m, 0, 5, 0, "n", domain=pyo.Integers)
    return flat_and_steep_squares(m) + 1e-3 * (n - 2.4) ** 2


@solved(utilities(137) + 490)  # 140 = 20·(t − 130), and x follows t
def coupled_squares_without_bounds(m):
    return 10 * (m.t - 130) ** 2 + 1e4 * (variable(m, None, None, 0) - m.t) ** 2
