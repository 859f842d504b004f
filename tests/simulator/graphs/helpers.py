"""Looking inside graphs."""


def pairs_of(graph):
    """The arcs of a directed graph, or each edge once, as pairs of ids."""
    return [
        (graph.id_of(u), graph.id_of(v))
        for u in range(graph.nodes)
        for v in graph.indices[graph.indptr[u] : graph.indptr[u + 1]].tolist()
        if graph.directed or u < v
    ]


def edges_of(graph):
    """The links as sorted text, such as 'a-b b-c' or 'a>b'."""
    return " ".join((">" if graph.directed else "-").join(pair) for pair in pairs_of(graph))
