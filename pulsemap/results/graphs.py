"""The analysis of a delay graph as text and as JSON."""

from collections.abc import Hashable, Iterable
from dataclasses import asdict
from typing import Any

from pulsemap.terminal import print_json, print_table, say
from verify.graphs.analysis import GraphAnalysis
from verify.graphs.groups import GroupSearch

_SHOWN_ROWS = 8
_SHOWN_NAMES = 12


def show_analysis(analysis: GraphAnalysis, *, json: bool) -> None:
    """Print a summary with the first few rows of each list, or everything as JSON."""
    if json:
        print_json(_fields(analysis))
    else:
        _summarise(analysis)


def _fields(analysis: GraphAnalysis) -> dict[str, Any]:
    graph, mismatch, search = analysis.graph, analysis.mismatch, analysis.groups
    edges = sorted(graph.edges(keys=True, data=True), key=lambda edge: edge[2])
    return {
        "threshold": analysis.threshold,
        "period": analysis.period,
        "tolerance": analysis.tolerance,
        "nodes": [{"name": node, "phase": None, **data} for node, data in graph.nodes(data=True)],
        "synapses": [
            {"pre": pre, "post": post, "mismatch": None, **data} for pre, post, _, data in edges
        ],
        "surviving": analysis.surviving.number_of_edges(),
        "survival_curve": asdict(analysis.curve),
        "components": {"strong": analysis.strong_components, "weak": analysis.weak_components},
        "mismatch": mismatch
        and {
            "synapses": len(mismatch.edges),
            "mean": mismatch.mean,
            "shuffled_mean": mismatch.null.mean(),
            "shuffled_sd": mismatch.null.std(),
            "p_value": mismatch.p_value,
        },
        "loops": analysis.loops and asdict(analysis.loops),
        "groups": vars(search)
        | {"groups": [[spike._asdict() for spike in group] for group in search.groups]},
    }


def _summarise(analysis: GraphAnalysis) -> None:
    _print_survival(analysis)
    say()
    for kind, parts in (("Weak", analysis.weak_components), ("Strong", analysis.strong_components)):
        largest = f"; the largest has {len(parts[0]):,}: {_names(parts[0])}" if parts else ""
        say(f"{kind} components of several nodes: {len(parts):,}{largest}")
    say()
    _print_mismatch(analysis)
    say()
    _print_loops(analysis)
    say()
    _print_groups(analysis.groups)


def _print_survival(analysis: GraphAnalysis) -> None:
    kept, total = analysis.surviving.number_of_edges(), analysis.graph.number_of_edges()
    say(
        f"{kept:,} of {total:,} synapses ({kept / total:.1%}) among {len(analysis.graph):,} nodes "
        f"survive at a threshold of {analysis.threshold:.4g}."
    )
    curve = analysis.curve
    if curve.synapses[-1] == total:
        say(f"No threshold tells them apart: all that are judged weigh {curve.thresholds[-1]:.4g}.")
        return
    columns = (curve.thresholds, curve.synapses, curve.connections, curve.largest_component)
    print_table(
        ["threshold", "synapses", "connections", "largest strong component"],
        [(f"{at:.4g}", *counts) for at, *counts in zip(*columns, strict=True)][::4],
    )


def _print_mismatch(analysis: GraphAnalysis) -> None:
    mismatch = analysis.mismatch
    if mismatch:
        say(
            f"Phase mismatch of {len(mismatch.edges):,} synapses: {mismatch.mean:.3g} ms on "
            f"average, against {mismatch.null.mean():.3g} ± {mismatch.null.std():.2g} ms with "
            f"shuffled delays (p = {mismatch.p_value:.2g})."
        )
    elif analysis.period is None:
        say("Phase mismatch: needs --period, and for an edge list --spikes.")
    elif not any("locking" in data for _, data in analysis.graph.nodes(data=True)):
        say("Phase mismatch: needs --spikes.")
    else:
        say("Phase mismatch: no surviving synapse joins two nodes that lock to the period.")


def _print_loops(analysis: GraphAnalysis) -> None:
    search, period = analysis.loops, analysis.period
    if search is None or period is None:
        say("Loops: need --period.")
        return
    say(
        f"Loops within {analysis.tolerance:.3g} ms of a multiple of {period:g} ms: "
        f"{search.fitting:,} of {search.examined:,} examined."
    )
    if not search.complete:
        say(f"The search was cut after all loops of up to {search.length} synapses; see --budget.")
    rows = [
        (_names(loop.nodes, " → "), f"{sum(loop.delays):.6g}", loop.periods, f"{loop.error:+.3g}")
        for loop in search.loops
    ]
    _print_first(["loop", "delay (ms)", "periods", "error (ms)"], rows, search.fitting)


def _print_groups(search: GroupSearch) -> None:
    if search.anchors is None:
        say("Polychronous groups: none, since too few surviving synapses converge to fire a cell.")
        return
    say(
        f"Polychronous groups of {search.anchors} anchors: {search.predicted:,} predicted, "
        f"{search.fired:,} fired in the simulator, {len(search.groups):,} confirmed."
    )
    if not search.complete:
        say("The search was cut before every set of anchors was tried; see --budget.")
    if search.fired < search.predicted:
        say("The list was cut: only the largest were fired; see --limit.")
    rows = [
        (
            _names(f"{spike.node} at {spike.time:.4g}" for spike in group if not spike.causes),
            _names(spike.node for spike in group if spike.causes),
            len(group),
            f"{group[-1].time:.4g}",
        )
        for group in search.groups
    ]
    _print_first(["anchors (ms)", "then", "spikes", "span (ms)"], rows, len(rows))


def _print_first(headers: list[str], rows: list[Any], total: int) -> None:
    if rows:
        print_table(headers, rows[:_SHOWN_ROWS])
    if total > (shown := min(len(rows), _SHOWN_ROWS)):
        say(f"The first {shown} of {total:,} are shown; --json lists {len(rows):,}.")


def _names(nodes: Iterable[Hashable], between: str = ", ") -> str:
    names = [name if name.isprintable() else repr(name) for name in map(str, nodes)]
    return between.join(names if len(names) <= _SHOWN_NAMES else [*names[: _SHOWN_NAMES - 1], "…"])
