"""`homewalk info`: a graph's size, its transition, and what the loader assumed."""

from crawler.text import printable
from homewalk.commands.terminal import (
    ColumnsOption,
    EncodingOption,
    FormatOption,
    GraphArgument,
    JsonOption,
    TwoModeOption,
    console,
    note,
    print_json,
)


def command(
    source: GraphArgument,
    format: FormatOption = None,
    encoding: EncodingOption = None,
    columns: ColumnsOption = None,
    two_mode: TwoModeOption = False,
    as_json: JsonOption = False,
) -> None:
    """Describe a graph, and say how its file was read."""
    import numpy as np

    from simulator.graphs import theory
    from simulator.graphs.loading import load_graph

    graph = load_graph(source, format=format, encoding=encoding, columns=columns, two_mode=two_mode)
    degrees = graph.degrees[graph.largest_component]
    facts = {
        "nodes": graph.nodes,
        "edges": graph.edges,
        "components": int(np.count_nonzero(np.bincount(graph.component_labels))),
        "largest_component": len(degrees),
        "mean_degree": float(degrees.mean()),
        "max_degree": int(degrees.max()),
        "q_star": theory.q_star(graph),
        "q_upper_bound": theory.q_upper_bound(graph),
        "q_critical": theory.q_critical(graph),
    }
    if as_json:
        for remark in graph.notes:
            note(f"note: {remark}")
        print_json(facts | {"notes": graph.notes})
        return
    lines = [printable(graph.name)]
    for key, value in facts.items():
        label, meaning = _LABELS[key]
        shown = f"{value:,}" if isinstance(value, int) else f"{value:.4g}"
        lines.append(f"  {label:<20}{shown:>12}  {meaning}".rstrip())
    lines += [f"note: {printable(remark)}" for remark in graph.notes]
    console().print("\n".join(lines), soft_wrap=True)


_LABELS = {
    "nodes": ("nodes", ""),
    "edges": ("edges", ""),
    "components": ("components", ""),
    "largest_component": ("largest component", "nodes"),
    "mean_degree": ("  mean degree", ""),
    "max_degree": ("  largest degree", ""),
    "q_star": ("  q*", "transition, if degrees are uncorrelated"),
    "q_upper_bound": ("  q_UB", "what the adaptive walker steers towards"),
    "q_critical": ("  q_c", "transition, from the non-backtracking matrix"),
}
