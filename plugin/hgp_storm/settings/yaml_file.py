"""Reading a YAML file that may hold anything."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from hgp_core import InputError

MAX_SETTINGS_BYTES = 2**20
_MAX_DEPTH = 50
_MAX_NUMBER_LENGTH = 100
_TAG_PREFIX = "tag:yaml.org,2002:"
# YAML and Storm allow these, but PyYAML does not.
_TABS_AFTER_TEXT = re.compile(r"(?<=\S) *\t[ \t]*")


def parse_mapping(text: str, path: Path, *, unique_keys: bool) -> dict[Any, Any]:
    text = _TABS_AFTER_TEXT.sub(" ", text)
    try:
        content = yaml.load(text, _StrictLoader if unique_keys else _BoundedLoader)
    except yaml.MarkedYAMLError as error:
        # The library's own message quotes the line, which may hold a secret.
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{path}: {line}{error.problem or error.context}") from None
    except yaml.reader.ReaderError as error:
        line = f"line {text.count(chr(10), 0, error.position) + 1}: "
        raise InputError(f"{path}: {line}not a YAML text file") from None
    except (yaml.YAMLError, ValueError, OverflowError, RecursionError):
        raise InputError(f"{path}: not a YAML text file") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path}: expected lines of the form key: value")
    return content or {}


def keys_without_value(text: str) -> Iterator[tuple[str, ...]]:
    """Of a text that `parse_mapping` has read, each after the keys above it. `null` is a value."""

    def below(node: yaml.Node | None, above: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
        for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
            yield from below(value, (*above, key.value))
        if above and node and node.tag == f"{_TAG_PREFIX}null" and not node.value:
            yield above

    return below(yaml.compose(_TABS_AFTER_TEXT.sub(" ", text), yaml.SafeLoader), ())


class _BoundedLoader(yaml.SafeLoader):
    """Refuses a file whose aliases, once written out, would make it too large or too deep."""

    def construct_document(self, node: yaml.Node) -> Any:
        _measure(node, 0, {})
        return super().construct_document(node)

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        kind = node.tag.removeprefix(_TAG_PREFIX)
        if kind in ("int", "float") and len(node.value) > _MAX_NUMBER_LENGTH:
            raise _fault(node, f"a number may have at most {_MAX_NUMBER_LENGTH} digits")
        try:
            return super().construct_object(node, deep)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
            # The library's constructors take for granted that a value suits its tag.
            raise _fault(
                node, f"not a valid {kind}; if it is text, quote it without a tag"
            ) from None


class _StrictLoader(_BoundedLoader):
    """Also refuses a repeated key, of which YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise _fault(key, f"the key {key.value!r} is given twice")
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _measure(
    node: yaml.Node, depth: int, known: dict[yaml.Node, tuple[int, int]]
) -> tuple[int, int]:
    """Its length and its height, with every alias written out."""
    if isinstance(node, yaml.ScalarNode):
        return len(node.value) + 1, 0
    if node not in known and depth <= _MAX_DEPTH:
        is_mapping = isinstance(node, yaml.MappingNode)
        children = [part for pair in node.value for part in pair] if is_mapping else node.value
        sizes = [_measure(child, depth + 1, known) for child in children]
        known[node] = 1 + sum(s[0] for s in sizes), 1 + max((s[1] for s in sizes), default=0)
    if depth > _MAX_DEPTH or depth + known[node][1] > _MAX_DEPTH:
        raise _fault(node, f"it is nested more than {_MAX_DEPTH} deep, or contains itself")
    if known[node][0] > 2 * MAX_SETTINGS_BYTES:
        raise _fault(node, f"its aliases expand past {2 * MAX_SETTINGS_BYTES // 2**20} MiB")
    return known[node]


def _fault(node: yaml.Node, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
