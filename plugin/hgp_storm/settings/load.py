"""From a YAML file to checked settings."""

from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from hgp_core.errors import InputError
from hgp_storm.model.record import explain
from hgp_storm.settings import storm_yaml
from hgp_storm.settings.schema import Settings
from hgp_storm.text_files import read_text

MAX_SETTINGS_BYTES = 2**20


def load_settings(path: Path) -> Settings:
    """Read hgp's own file, or a storm.yaml."""
    content = _read_mapping(path, _StrictLoader if path.name != "storm.yaml" else yaml.SafeLoader)
    if storm_yaml.is_storm_yaml(content):
        return _validate(storm_yaml.connections(content, path, tls=False), path)
    own = _validate(content, path)
    if own.storm_yaml is None:
        return own
    storm = _read_mapping(own.storm_yaml, yaml.SafeLoader)
    sections = storm_yaml.connections(storm, own.storm_yaml, tls=own.nimbus.tls is not None)
    for name, section in sections.items():
        section.update(getattr(own, name).model_dump(exclude_unset=True))
    merged = _validate(sections, own.storm_yaml)
    return own.model_copy(update={name: getattr(merged, name) for name in sections})


def _validate(content: dict[str, Any], path: Path) -> Settings:
    try:
        return Settings.model_validate(content, context=path.absolute().parent)
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None


class _StrictLoader(yaml.SafeLoader):
    """Refuses a repeated key, of which YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key {key.value!r} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _read_mapping(path: Path, loader: type[yaml.SafeLoader]) -> dict[Any, Any]:
    text = read_text(path, MAX_SETTINGS_BYTES)
    try:
        content = yaml.load(text, loader)
    except yaml.MarkedYAMLError as error:
        # The library's own message quotes the line, which may hold a secret.
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{path}: {line}{error.problem}") from None
    except (yaml.YAMLError, ValueError, RecursionError):
        raise InputError(f"{path}: not a YAML text file") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path}: expected lines of the form key: value")
    return content or {}
