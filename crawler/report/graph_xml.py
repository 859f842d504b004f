"""GraphML and GEXF, a line at a time. A library would first build the whole document in memory."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

_SPECIAL = re.compile('[\x00-\x1f&<>"\ufffe\uffff]')


class Document(NamedTuple):
    """A graph to be written. The types name each attribute's, in GraphML's words."""

    node_types: Mapping[str, str]
    nodes: Iterable[Mapping[str, Any]]
    """Each has an "id", and a value or None for each attribute."""
    link_types: Mapping[str, str]
    links: Iterable[tuple[str, str, Mapping[str, Any]]]
    directed: bool


def graphml(graph: Document) -> Iterator[str]:
    """The lines of a GraphML file."""
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for of, letter, types in (("node", "d", graph.node_types), ("edge", "e", graph.link_types)):
        for key, (name, kind) in enumerate(types.items()):
            described = f'attr.name="{_text(name)}" attr.type="{kind}"'
            yield f'<key id="{letter}{key}" for="{of}" {described}/>\n'
    yield f'<graph edgedefault="{"directed" if graph.directed else "undirected"}">\n'
    for node in graph.nodes:
        labelled = {**node, "label": node["label"] or node["id"]}
        yield f'<node id="{_text(node["id"])}">{_data("d", graph.node_types, labelled)}</node>\n'
    for source, target, attributes in graph.links:
        data = _data("e", graph.link_types, attributes)
        end = f">{data}</edge>" if data else "/>"
        yield f'<edge source="{_text(source)}" target="{_text(target)}"{end}\n'
    yield "</graph>\n</graphml>\n"


def gexf(graph: Document) -> Iterator[str]:
    """The lines of a GEXF 1.2 file, in which the label is no attribute."""
    node_types = {name: kind for name, kind in graph.node_types.items() if name != "label"}
    edge_type = "directed" if graph.directed else "undirected"
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'
    yield f'<graph defaultedgetype="{edge_type}" mode="static">\n'
    for of, types in (("node", node_types), ("edge", graph.link_types)):
        if types:
            yield f'<attributes class="{of}" mode="static">\n'
            for key, (name, kind) in enumerate(types.items()):
                yield f'<attribute id="{key}" title="{_text(name)}" type="{kind}"/>\n'
            yield "</attributes>\n"
    yield "<nodes>\n"
    for node in graph.nodes:
        names = f'id="{_text(node["id"])}" label="{_text(node["label"] or node["id"])}"'
        yield f"<node {names}><attvalues>{_attvalues(node_types, node)}</attvalues></node>\n"
    yield "</nodes>\n<edges>\n"
    for number, (source, target, attributes) in enumerate(graph.links):
        data = _attvalues(graph.link_types, attributes)
        end = f"><attvalues>{data}</attvalues></edge>" if data else "/>"
        yield f'<edge id="{number}" source="{_text(source)}" target="{_text(target)}"{end}\n'
    yield "</edges>\n</graph>\n</gexf>\n"


def _data(letter: str, types: Iterable[str], values: Mapping[str, Any]) -> str:
    return "".join(
        f'<data key="{letter}{key}">{text}</data>' for key, text in _values(types, values)
    )


def _attvalues(types: Iterable[str], values: Mapping[str, Any]) -> str:
    return "".join(
        f'<attvalue for="{key}" value="{text}"/>' for key, text in _values(types, values)
    )


def _values(types: Iterable[str], values: Mapping[str, Any]) -> Iterator[tuple[int, str]]:
    for key, name in enumerate(types):
        if (value := values.get(name)) is not None:
            yield key, _text(value) if isinstance(value, str) else str(value).lower()


def _text(text: str) -> str:
    return _SPECIAL.sub(_escaped, text)


def _escaped(found: re.Match[str]) -> str:
    """A reference to the character, or its spelling where XML cannot hold it at all."""
    return f"&#{ord(found[0])};" if found[0] in '&<>"\t\n\r' else ascii(found[0])[1:-1]
