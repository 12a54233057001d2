"""The final weights that a rule gives on given spikes."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dynmaps.progress import Progress
from dynmaps.windows.pairing import CLEARED_BY
from dynmaps.windows.traces import derive_traces, trace_table
from verify.arrays import Floats
from verify.batches import run_batch
from verify.errors import AnalysisError
from verify.replay.activity import Activity, from_arrivals, from_tables
from verify.replay.arrivals import arrivals
from verify.replay.conventions import EXACT, Convention
from verify.replay.pair_sums import PairSum
from verify.replay.rule import LearningRule
from verify.replay.schedule import SAME_INSTANT, TIES, Scheme, accumulate, schedule
from verify.replay.trace_sums import TraceSum

MAX_PAIRS = 5e10

# Spikes and pairs: few enough for a block to stay in the cache, and for a task to be brief.
_BLOCK_WORK = 2**16
_TASK_WORK = 2**22
_NEXT_TO_ZERO = 1e-100


def replay_weights(
    rule: LearningRule,
    pre: Any,
    post: Any,
    synapses: Any,
    *,
    duration: float | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Floats:
    """Return the weights after every spike has reached its synapses, with no time grid.

    The cost grows with the number of spikes that reach the synapses. A window without finite
    traces adds the pairs within its reach.

    Parameters
    ----------
    pre, post
        Spikes in any order: a pair of arrays ``(neuron, time)``, or an object with these two
        attributes, as `pulsemap.tables.read_spikes` returns.
    synapses
        An object with the arrays ``pre``, ``post``, ``weight``, ``delay`` and
        ``dendritic_delay``, as `pulsemap.tables.read_synapses` returns.
    duration
        Leave out what reaches a synapse at or after this time, in ms.

    Returns
    -------
    ndarray, shape (synapses,)
    """
    activity = from_tables(pre, post, synapses)
    return Replay(rule, activity, duration).weights(activity, executor=executor, progress=progress)


def replay_arrivals(
    rule: LearningRule,
    pre: Sequence[ArrayLike],
    post: Sequence[ArrayLike],
    weights: ArrayLike,
    *,
    duration: float | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Floats:
    """As `replay_weights`, from the times at which spikes reach each synapse.

    Parameters
    ----------
    pre, post
        An array of times for each synapse, with delays and any jitter included.
    weights
        The initial weights.
    """
    activity = from_arrivals(pre, post, weights)
    return Replay(rule, activity, duration).weights(activity, executor=executor, progress=progress)


class Replay:
    """A rule made ready to run on any synapses of one activity, under any convention."""

    def __init__(self, rule: LearningRule, activity: Activity, duration: float | None) -> None:
        if duration is not None and not duration > 0:
            raise AnalysisError(f"the duration must be positive, not {duration}")
        self.rule = rule
        self.end = math.inf if duration is None else float(duration)
        window = rule.window
        traced = derive_traces(window) is not None
        self.sum = TraceSum(trace_table(window)["traces"]) if traced else PairSum(window, activity)
        after, before = window([_NEXT_TO_ZERO, -_NEXT_TO_ZERO])
        limits = {"pre first": after, "post first": before, "twice": after + before, "ignored": 0}
        self.ties = {None: float(window.tie)} | {name: float(v) for name, v in limits.items()}
        if (pairs := self.work(activity).sum()) > MAX_PAIRS and not traced:
            raise AnalysisError(
                f"the window has no finite traces and reaches over {pairs:.1e} pairs, past the "
                f'limit of {MAX_PAIRS:.0e}; cut it off, as in "... if abs(lag) < 500 else 0"'
            )

    def work(self, activity: Activity, pairing: str | None = None) -> Floats:
        """How many spikes and single pairs are visited for each synapse."""
        all_pairs = (pairing or self.rule.pairing) == "all"
        return 1.0 + activity.events + all_pairs * self.sum.pairs(activity)

    def weights(
        self,
        activity: Activity,
        convention: Convention = EXACT,
        *,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> Floats:
        tasks = _split(activity, self.work(activity, convention.pairing), _TASK_WORK)
        work = partial(self._task, convention=convention)
        parts = run_batch(work, tasks, executor=executor, progress=progress)
        final = np.concatenate([np.empty(0), *parts])
        if convention == EXACT and not np.isfinite(final).all():
            raise AnalysisError(f"the weight of synapse {np.isfinite(final).argmin()} overflows")
        return final

    def _task(self, activity: Activity, convention: Convention) -> Floats:
        blocks = _split(activity, activity.events + np.float64(1), _BLOCK_WORK)
        with np.errstate(all="ignore"):
            return np.concatenate([self._block(block, convention) for block in blocks])

    def _block(self, activity: Activity, convention: Convention) -> Floats:
        rule, tie = self.rule, self.ties[convention.tie]
        pre, post = arrivals(activity, convention)
        plan = schedule(pre, post, self._scheme(convention))
        at_pre = self.sum(pre.times, post.times, plan.pre, "post") + rule.constant
        at_post = self.sum(post.times, pre.times, plan.post, "pre")
        for changes, partners in ((at_pre, plan.pre), (at_post, plan.post)):
            changes += tie * partners[:, TIES]
            changes *= rule.learning_rate
        return accumulate(activity.weight, plan, at_pre, at_post, *rule.bounds)

    def _scheme(self, convention: Convention) -> Scheme:
        cleared_by = CLEARED_BY[convention.pairing or self.rule.pairing]
        return Scheme(
            pre_clears_pre="pre" in cleared_by["pre"],
            pre_clears_post="pre" in cleared_by["post"],
            post_clears_pre="post" in cleared_by["pre"],
            post_clears_post="post" in cleared_by["post"],
            post_first=convention.tie in ("post first", "ignored"),
            ties_unseen=convention.tie == "ignored",
            pending=bool(convention.pending),
            same_instant=0.0 if convention.float_ties else SAME_INSTANT,
            end=self.end if convention.end is None else convention.end,
        )


def _split(activity: Activity, work: Floats, share: float) -> list[Activity]:
    """Cut the synapses into consecutive groups of about `share` work."""
    if work.sum() <= share:
        return [activity] if len(work) else []
    group = (np.cumsum(work) - work) // share
    cuts = [0, *(np.flatnonzero(np.diff(group)) + 1), len(work)]
    return [activity.select(slice(a, b)) for a, b in pairwise(cuts)]
