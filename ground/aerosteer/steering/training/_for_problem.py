"""Training's task for a plain `Problem`, from the convex stage's table."""

from dataclasses import replace

import numpy as np

from ...common import InputError, nearest
from ...problem import Problem, model_of
from ...sim.internal import Simulator, Truth
from ...symbolic import WIDTH
from ...table import GuidanceTable
from ...table.internal import plan_of
from ._imitation import fit, lesson_from
from ._layout import lay_out, without_gains
from ._options import ProgressLaw
from ._task import Start, TrainingTask

_LEAST_SCALE = 0.1  # of a control's change along the nominal flight


def check_law(problem: Problem, law: ProgressLaw) -> None:
    """Refuse a law that does not fit the problem."""
    names = list(model_of(problem).samples.units)
    for name in filter(
        None, [law.start and law.start[0], law.memory and law.memory[0], law.progress]
    ):
        if name not in names:
            raise InputError(f"the law reads no {name!r}; did you mean {nearest(name, names)!r}?")
    if problem.terminal_mean is not None or problem.terminal_covariance is not None:
        raise InputError(
            "the progress law cannot hold terminal_mean or terminal_covariance; state them as a "
            "Percentile cost or a Chance constraint"
        )
    if law.start is None and model_of(problem).knots[0] < 0:
        raise InputError("the progress law starts at time 0, so the knots cannot start before it")


def task_for(problem: Problem, convex: GuidanceTable, law: ProgressLaw, seed: int) -> TrainingTask:
    """The law starts as the best imitation of the convex table that its shape allows."""
    truth = Truth(problem, period=law.period)
    simulator = Simulator(truth, convex)
    schedule = simulator.schedule
    quiet = simulator.dispersions.quiet(WIDTH)
    runtime = simulator.table_law(convex.for_flight(), 1)
    record = simulator.fly(runtime, quiet, history=True).record
    times = schedule.times[schedule.call_steps]
    is_flown = times <= record.end_time[0]
    nominal = simulator.given(record, quiet)[is_flown, :, 0]
    layout = lay_out(
        times[is_flown],
        dict(zip(convex.states, nominal.T, strict=True)),
        period=law.period,
        rows=law.rows,
        start=law.start,
        progress=law.progress,
        clock_share=law.clock_share,
    )
    table = without_gains(
        layout,
        plan_of(convex),
        measurements=convex.states,
        outputs=convex.controls,
        limits=convex.limits,
        history=law.history,
        hinges=law.hinges,
        memory=law.memory,
    )
    imitation = fit(table, lesson_from(simulator, seed))
    scales = np.maximum(imitation.spreads, _LEAST_SCALE * np.ptp(imitation.nominal, axis=0))
    return TrainingTask(
        truth=truth,
        table=replace(table, provenance=convex.provenance),
        starts=[Start(imitation.nominal, imitation.gains)],
        output_scales=np.where(scales > 0, scales, 1.0),
        identity=bytes(convex).hex(),
    )
