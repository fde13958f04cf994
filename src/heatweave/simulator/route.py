"""From a model with simulators to its Result. Every figure in it comes from a real run."""

from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

from heatweave.simulator import account
from heatweave.simulator.bench import Bench, Point
from heatweave.simulator.block import Simulator
from heatweave.simulator.exploration import Exploration
from heatweave.simulator.runs import Runs
from heatweave.solving.baseline import find_baseline
from heatweave.solving.model_route import solve_model
from heatweave.solving.result import Result
from heatweave.solving.run import Run
from heatweave.solving.study import Study


def solve_with_simulators(
    model: Any, blocks: list[Simulator], run: Run, executor: Executor | None
) -> Result:
    """A proof or a bound on a fit would say nothing of the function, so none is sought."""
    run.prove, run.method, was_proof_asked = False, None, run.prove
    baseline: dict[str, Any] = {"baseline": None, "baseline_decisions": {}}
    with ExitStack() as stack:
        runs = [stack.enter_context(closing(Runs(b, executor, run.clock.check))) for b in blocks]
        bench = Bench(model, runs, run)
        exploration = Exploration(bench)
        with run.clock.stage():
            run.activity = "sampling the simulator"
            exploration.sample(blocks[0]._settings.seed)
            run.activity = "fitting and running the simulator"
            exploration.optimise()
            run.activity = "optimising without heat recovery"
            if (point := exploration.without_recovery()) is not None:
                baseline |= _baseline_at(point, bench)
            exploration.follow_best()
    was_cut_short = run.clock.remaining <= 0

    best = exploration.quest.best
    if best is None:
        return account.without_answer(exploration, was_cut_short)
    with run.clock.watched_by_solver(), bench.holding(best):
        result = solve_model(bench.model, run)
        if result.objective is None:
            return account.without_answer(exploration, was_cut_short)
        bench.hand_over()
    result = replace(result, **baseline)
    return account.with_answer(result, exploration, was_cut_short, was_proof_asked)


def _baseline_at(point: Point, bench: Bench) -> dict[str, Any]:
    with bench.holding(point):
        study = Study(bench.model, bench.run.clock)
        answer = find_baseline(study, study.point(), bench.run)
    if answer is None:
        return {}
    return {
        "baseline": study.objective_unit * answer.objective + 0.0,
        "baseline_decisions": study.decisions(answer.point),
    }
