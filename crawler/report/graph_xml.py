"""GraphML and GEXF, a line at a time. A library would first build the whole document in memory."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

_SPECIAL = re.compile('[\x00-\x1f&<>"\ufffe\uffff]')

Nodes = Iterable[Mapping[str, Any]]
"""Each has an "id", and a value or None for each attribute."""
Links = Iterable[tuple[str, str]]


def graphml(
    types: Mapping[str, str], nodes: Nodes, links: Links, *, directed: bool
) -> Iterator[str]:
    """The lines of a GraphML file. `types` names each attribute's type."""
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for key, (name, kind) in enumerate(types.items()):
        yield f'<key id="d{key}" for="node" attr.name="{_text(name)}" attr.type="{kind}"/>\n'
    yield f'<graph edgedefault="{"directed" if directed else "undirected"}">\n'
    for node in nodes:
        labelled = {**node, "label": node["label"] or node["id"]}
        data = "".join(
            f'<data key="d{key}">{text}</data>' for key, text in _values(types, labelled)
        )
        yield f'<node id="{_text(node["id"])}">{data}</node>\n'
    for source, target in links:
        yield f'<edge source="{_text(source)}" target="{_text(target)}"/>\n'
    yield "</graph>\n</graphml>\n"


def gexf(types: Mapping[str, str], nodes: Nodes, links: Links, *, directed: bool) -> Iterator[str]:
    """The lines of a GEXF 1.2 file, in which the label is no attribute."""
    types = {name: kind for name, kind in types.items() if name != "label"}
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'
    yield f'<graph defaultedgetype="{"directed" if directed else "undirected"}" mode="static">\n'
    yield '<attributes class="node" mode="static">\n'
    for key, (name, kind) in enumerate(types.items()):
        yield f'<attribute id="{key}" title="{_text(name)}" type="{kind}"/>\n'
    yield "</attributes>\n<nodes>\n"
    for node in nodes:
        data = "".join(
            f'<attvalue for="{key}" value="{text}"/>' for key, text in _values(types, node)
        )
        names = f'id="{_text(node["id"])}" label="{_text(node["label"] or node["id"])}"'
        yield f"<node {names}><attvalues>{data}</attvalues></node>\n"
    yield "</nodes>\n<edges>\n"
    for number, (source, target) in enumerate(links):
        yield f'<edge id="{number}" source="{_text(source)}" target="{_text(target)}"/>\n'
    yield "</edges>\n</graph>\n</gexf>\n"


def _values(types: Iterable[str], node: Mapping[str, Any]) -> Iterator[tuple[int, str]]:
    for key, name in enumerate(types):
        if (value := node.get(name)) is not None:
            yield key, _text(value) if isinstance(value, str) else str(value).lower()


def _text(text: str) -> str:
    return _SPECIAL.sub(_escaped, text)


def _escaped(found: re.Match[str]) -> str:
    """A reference to the character, or its spelling where XML cannot hold it at all."""
    return f"&#{ord(found[0])};" if found[0] in '&<>"\t\n\r' else ascii(found[0])[1:-1]
