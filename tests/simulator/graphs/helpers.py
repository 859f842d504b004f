"""Looking inside graphs, and saving texts as other programs do."""

import bz2
import gzip
import io
import lzma
import zipfile

from hypothesis import strategies as st

from crawler.errors import InputError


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


def zipped(data):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        writer.writestr("README.txt", "About the data")
        writer.writestr("graph", data)
    return archive.getvalue()


SAVED = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", " \r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "empty rows": lambda text: f"\n{text}\n\n".encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip twice": lambda text: gzip.compress(gzip.compress(text.encode())),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
    "zip": lambda text: zipped(text.encode()),
}


def check_damaged(load, text, format, data):
    """With a few characters replaced, a text gives a graph or an error that names its file."""
    start = data.draw(st.integers(0, len(text)))
    end = start + data.draw(st.integers(0, 12))
    patch = data.draw(st.text('019 \n"[]<>{}:=*-,²', max_size=3))
    try:
        assert load(text[:start] + patch + text[end:], format=format).nodes > 0
    except InputError as error:
        assert "graph.txt" in str(error)
