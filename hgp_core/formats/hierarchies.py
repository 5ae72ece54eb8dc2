"""Explicit hierarchies in YAML or JSON.

They are read from the parser's nodes, which know their lines, and which leave a name such as `no`
or `010` as it was typed.
"""

import difflib
import json
import math
import re
from collections.abc import Collection
from dataclasses import replace

import yaml

from hgp_core.api import checks
from hgp_core.api.checks import quote
from hgp_core.api.explicit import Group
from hgp_core.api.hierarchy import Hierarchy
from hgp_core.api.hierarchy_arrays import check_levels
from hgp_core.errors import InputError
from hgp_core.formats.numbers import NUMBER
from hgp_core.formats.source import FilePath, Source, read_source, suffix

VERSION = 1

_MAX_BYTES = 2**24
_MAX_NESTING = 2 * checks.MAX_LEVELS + 8
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_ESCAPES = re.compile(r"(\\ud[89ab]..\\ud[c-f]..)|\\.", re.IGNORECASE)
_TOP_KEYS = ("version", "levels", "leaf_cost", "groups")
_GROUP_KEYS = ("name", "count", "children", "capacity", "load", "limits", "used")

Fields = dict[str, yaml.Node]


def read_hierarchy(path: FilePath) -> Hierarchy:
    """Read a YAML or JSON file of `levels`, each a name and a cost, and of nested `groups`.

    A group has the keys of `Group`. With a `count` it stands for that many, numbered from 0.

    Raises:
        InputError: The file is malformed; the message has its line and the cause.
    """
    source = read_source(path, _MAX_BYTES)
    return _Reader(source).hierarchy(_compose(source))


def _compose(source: Source) -> yaml.Node:
    text = source.content.decode().replace("\N{NO-BREAK SPACE}", " ")
    if suffix(source.name) == ".json":
        text = _json_as_yaml(source, text)
    try:
        depth = 0
        for event in yaml.parse(text, _LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > _MAX_NESTING:
                line = event.start_mark.line + 1 if event.start_mark else None
                raise source.error(line, "it is nested too deeply")
        root = yaml.compose(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        row = error.problem_mark.line if error.problem_mark else 0
        tabbed = any(re.match(" *\t", line) for line in text.split("\n")[row : row + 1])
        cause = "it is indented with a tab, not with spaces" if tabbed else error.problem
        raise source.error(row + 1, f"the YAML is malformed: {cause}") from None
    except yaml.YAMLError as error:
        raise source.error(None, f"the YAML is malformed: {str(error).splitlines()[0]}") from None
    if root is None:
        raise source.error(None, "it is empty")
    return root


def _json_as_yaml(source: Source, text: str) -> str:
    """JSON is YAML, but for tabs between values and characters escaped as surrogate pairs."""
    try:
        json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise source.error(error.lineno, f"the JSON is malformed: {error.msg}") from None
    except RecursionError:
        raise source.error(None, "it is nested too deeply") from None
    return _ESCAPES.sub(_unescape_pair, text).replace("\t", " ")


def _unescape_pair(escape: re.Match[str]) -> str:
    return json.loads(f'"{escape[0]}"') if escape[1] else escape[0]


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._height = 0
        # An alias repeats a node at no cost in text, so each is read only once.
        self._known_groups: dict[tuple[int, int], tuple[list[Group], int]] = {}
        self._known_fields: dict[int, Fields] = {}

    def hierarchy(self, root: yaml.Node) -> Hierarchy:
        top = self._fields(root, "the file", _TOP_KEYS)
        if "version" in top and self._amount(top["version"], "the version") != VERSION:
            raise self._error(top["version"], f"this release reads version {VERSION} only")
        for key in ("levels", "groups"):
            if key not in top:
                raise self._error(root, f"the key {key!r} is missing")
        levels = self._levels(top["levels"])
        leaf_cost = self._amount(top["leaf_cost"], "leaf_cost") if "leaf_cost" in top else 0
        with self._source.at(top["levels"].start_mark.line + 1):
            self._height = len(check_levels(levels)[0])
        groups, _ = self._groups(top["groups"], 1)
        with self._source.at(None):
            return Hierarchy(levels, groups, leaf_cost=leaf_cost)

    def _levels(self, node: yaml.Node) -> dict[str, float]:
        """They are a list, since their order matters and tools sort the keys of a mapping."""
        if not isinstance(node, yaml.SequenceNode):
            raise self._error(
                node, "levels must be a list, from the top, of a name and a cost each"
            )
        levels: dict[str, float] = {}
        for item in node.value:
            fields = self._fields(item, "a level", ("name", "cost"))
            if len(fields) < 2:
                raise self._error(item, "a level needs a name and a cost")
            if (name := self._text(fields["name"], "a name")) in levels:
                raise self._error(item, f"two levels are named {quote(name)}")
            levels[name] = self._amount(fields["cost"], "the cost")
        return levels

    def _groups(self, node: yaml.Node, depth: int) -> tuple[list[Group], int]:
        """A list of groups, and the number of their leaves."""
        if known := self._known_groups.get((id(node), depth)):
            return known
        if not isinstance(node, yaml.SequenceNode) or not node.value:
            raise self._error(node, "expected a list of one or more groups")
        if depth > self._height:
            raise self._error(node, f"these groups lie below the last of {self._height} levels")
        groups: dict[str, Group] = {}
        leaves = 0
        for item in node.value:
            fields = self._fields(item, "a group", _GROUP_KEYS)
            group, leaves_each = self._group(item, fields, depth)
            count = self._count(fields["count"]) if "count" in fields else None
            leaves += leaves_each * (count or 1)
            with self._source.at(item.start_mark.line + 1):
                checks.check_size(leaves, checks.MAX_LEAVES, "leaves")
            for name in [f"{group.name}{at}" for at in range(count)] if count else [group.name]:
                if name in groups:
                    raise self._error(item, f"two groups here are named {quote(name)}")
                groups[name] = replace(group, name=name)
        self._known_groups[id(node), depth] = list(groups.values()), leaves
        return self._known_groups[id(node), depth]

    def _group(self, node: yaml.Node, fields: Fields, depth: int) -> tuple[Group, int]:
        if "name" not in fields:
            raise self._error(node, "this group has no name")
        name = self._text(fields["name"], "a name")
        if "children" not in fields and "capacity" not in fields:
            raise self._error(node, f"{quote(name)} needs children or, as a leaf, a capacity")
        children, leaves = (
            self._groups(fields["children"], depth + 1) if "children" in fields else ([], 1)
        )
        return Group(
            name,
            children,
            capacity=self._amount(fields["capacity"], "capacity") if "capacity" in fields else None,
            load=self._amount(fields["load"], "load") if "load" in fields else 0.0,
            limits=self._amounts(fields["limits"], "limits") if "limits" in fields else {},
            used=self._amounts(fields["used"], "used") if "used" in fields else {},
        ), leaves

    def _fields(self, node: yaml.Node, what: str, keys: Collection[str]) -> Fields:
        fields = {}
        for key, value in self._mapping(node, what).items():
            if (spelled := key.lower().replace("-", "_")) not in keys:
                near = difflib.get_close_matches(spelled, keys, 1)
                hint = f"did you mean {near[0]!r}?" if near else f"it takes {', '.join(keys)}"
                raise self._error(value, f"{what} has no key {quote(key)}; {hint}")
            if spelled in fields:
                raise self._error(value, f"the key {quote(spelled)} is given twice")
            fields[spelled] = value
        return self._with_values(fields)

    def _with_values(self, fields: Fields) -> Fields:
        given = {key: value for key, value in fields.items() if not value.tag.endswith(":null")}
        for key, value in fields.items():
            # A written `null` is meant. A bare key may be a slip.
            if key not in given and not value.value:
                line = value.start_mark.line + 1
                self._source.warn(f"{quote(key)} on line {line} has no value, so it is left out")
        return given

    def _mapping(self, node: yaml.Node, what: str) -> Fields:
        if not isinstance(node, yaml.MappingNode):
            raise self._error(node, f"{what} must be a mapping of keys to values")
        if id(node) not in self._known_fields:
            fields = self._known_fields[id(node)] = {}
            own: Fields = {}
            for key, value in node.value:
                if key.tag.endswith(":merge"):
                    merged = value.value if isinstance(value, yaml.SequenceNode) else [value]
                    for base in reversed(merged):
                        fields |= self._mapping(base, "what is merged")
                elif (name := self._text(key, "a key")) in own:
                    raise self._error(key, f"the key {quote(name)} is given twice")
                else:
                    own[name] = value
            fields |= own
        return self._known_fields[id(node)]

    def _amounts(self, node: yaml.Node, what: str) -> dict[str, float]:
        fields = self._with_values(self._mapping(node, what))
        return {name: self._amount(value, quote(name)) for name, value in fields.items()}

    def _count(self, node: yaml.Node) -> int:
        count = self._amount(node, "count")
        if count < 1 or count != math.floor(count):
            raise self._error(node, f"count must be a whole number, 1 or more, not {count:g}")
        return int(count)

    def _amount(self, node: yaml.Node, what: str) -> float:
        text = self._text(node, what)
        digits = text.replace("_", "")
        with self._source.at(node.start_mark.line + 1):
            return checks.amount(float(digits) if NUMBER.fullmatch(digits) else text, what)

    def _text(self, node: yaml.Node, what: str) -> str:
        if not isinstance(node, yaml.ScalarNode) or not node.value.strip():
            raise self._error(node, f"{what} must be a single value")
        return node.value.strip()

    def _error(self, node: yaml.Node, cause: str) -> InputError:
        return self._source.error(node.start_mark.line + 1, cause)
