"""Telling a graph file's format from its name and its first lines."""

import io
import re
from itertools import islice
from typing import Literal

from hgp_core.formats.matrix_market import BANNER
from hgp_core.formats.numbers import read_header
from hgp_core.formats.source import Source, suffix

GraphFormat = Literal["metis", "scotch", "mtx", "graphml", "csv"]

_FORMAT_OF_SUFFIX: dict[str, GraphFormat] = {
    ".graph": "metis",
    ".metis": "metis",
    ".grf": "scotch",
    ".mtx": "mtx",
    ".graphml": "graphml",
    ".csv": "csv",
    ".tsv": "csv",
    ".edges": "csv",
    ".edgelist": "csv",
}

_HEAD_BYTES = 4096
_LINES_TO_SNIFF = 100
_AS_GRAPHML = "save it as GraphML, for instance with networkx"
_UNREAD_FORMATS = {
    rb"(?m)^[ \t]*graph\s*\[\s*(?:\w+\s+[^\s=]|node\s*\[)": f"GML; {_AS_GRAPHML}",
    rb"(?im)^\*vertices[ \t]+\d": f"Pajek's format; {_AS_GRAPHML}",
    rb"(?im)^[ \t]*(?:strict[ \t]+)?(?:di)?graph\b[^\n,{]*\{(?!['}])": f"DOT; {_AS_GRAPHML}",
    rb"<gexf[\s>]": f"GEXF; {_AS_GRAPHML}",
    rb"\A\s*2[ \t]*\n(?:[ \t]*\d+[ \t]+\d+[ \t]*\n){4}": (
        "a part of one of Scotch's distributed graphs; join the parts with dggath"
    ),
}


def refuse_unread_formats(source: Source) -> None:
    for signature, what in _UNREAD_FORMATS.items():
        if re.search(signature, source.content[:_HEAD_BYTES]):
            raise source.error(None, f"it is {what}")


def format_by_name(source: Source) -> GraphFormat | None:
    return _FORMAT_OF_SUFFIX.get(suffix(source.name))


def format_by_content(source: Source) -> GraphFormat:
    if BANNER.match(source.content):
        return "mtx"
    if re.match(rb"\s*<", source.content):
        return "graphml"
    words = read_header(source).words
    if words == ["0"]:
        return "scotch"
    return "metis" if all(map(str.isdecimal, words)) else "csv"


def could_be_edge_list(source: Source) -> bool:
    """Whether its lines are equally wide. Those of METIS are so only if every degree is equal."""
    rows = filter(None, map(bytes.split, io.BytesIO(source.content)))
    filled = (words for words in rows if not words[0].startswith((b"#", b"%")))
    return {len(words) for words in islice(filled, _LINES_TO_SNIFF)} in ({2}, {3}, {4})
