"""The plot of which random inputs drive the objective's tail."""

import numpy as np
from matplotlib.figure import Figure

from ..common import in_words
from ..numerics import Array, Integers
from ..sim import Results, Study
from ..sim.internal import BLOCK, RandomInputs, run_of
from ._objective import worst_trials
from ._style import CLOSED_LOOP, LIMIT, label, legend, panels

_FEWEST_TRIALS = 20
_MOST_TRIALS = 200
_MOST_INPUTS = 16
_REFERENCE_BLOCKS = 8  # of trials, which give each input's mean and σ
_NO_SPREAD = 1e-12  # a σ this small beside the mean is rounding


def plot_drivers(study: Study) -> Figure | None:
    """Where the worst 1 % of trials lie in each random input. None if nothing is random."""
    results = study.closed_loop
    count = min(max(results.trials // 100, _FEWEST_TRIALS), _MOST_TRIALS)
    worst = np.sort(worst_trials(results, count))
    scores = _standard_scores(results, worst)
    if not scores:
        return None
    rms = {name: float(np.mean(score**2) ** 0.5) for name, score in scores.items()}
    strongest = sorted(scores, key=lambda name: rms[name])[-_MOST_INPUTS:]

    figure, places = panels(1, height=1.3 + 0.3 * len(strongest))
    axes = next(places)
    jitter = np.random.default_rng(0).uniform(-0.25, 0.25, len(worst))
    dots = f"the worst {len(worst)}"
    axes.axvspan(-2, 2, color="0.92", label="95 % of all trials")
    for row, name in enumerate(strongest):
        axes.plot(scores[name], row + jitter, ".", color=CLOSED_LOOP, ms=4, alpha=0.6, label=dots)
        axes.plot(scores[name].mean(), row, "|", color=LIMIT, ms=14, mew=2, label="their mean")
    labels = [f"{label(in_words(name))}  (rms {rms[name]:.1f})" for name in strongest]
    axes.set_yticks(range(len(strongest)), labels)
    axes.set(xlabel="standard deviations from the usual value", xlim=(-5, 6.5))
    legend(axes)
    return figure


def _standard_scores(results: Results, trials: Integers) -> dict[str, Array]:
    """For each input that varies: its value in each of `trials`, in σ from its mean."""
    inputs = RandomInputs(run_of(results).simulator, results.seed)
    reference = [inputs.block(number) for number in range(_REFERENCE_BLOCKS)]
    blocks = {number: inputs.block(number) for number in set((trials // BLOCK).tolist())}
    scores = {}
    for name in reference[0]:
        population = np.concatenate([block[name] for block in reference])
        mean = population.mean()
        sigma = population.std()
        if sigma > _NO_SPREAD * abs(mean):
            values = np.array([blocks[trial // BLOCK][name][trial % BLOCK] for trial in trials])
            scores[name] = (values - mean) / sigma
    return scores
