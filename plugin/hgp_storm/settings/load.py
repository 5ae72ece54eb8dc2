"""From a YAML file to checked settings."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from hgp_core import InputError
from hgp_storm.model.json_size import explain_briefly
from hgp_storm.settings import storm_yaml
from hgp_storm.settings.schema import Settings
from hgp_storm.settings.section import warn_of_empty_keys
from hgp_storm.settings.yaml_file import read_mapping


def load_settings(path: Path) -> Settings:
    """Read hgp's own file, or a storm.yaml."""
    content = read_mapping(path, unique_keys=path.name != "storm.yaml")
    if storm_yaml.is_storm_yaml(content):
        return _validate(storm_yaml.connections(content, path, tls=False), path)
    own = _validate(content, path)
    warn_of_empty_keys(own, content, path)
    if own.storm_yaml is None:
        return own
    storm = read_mapping(own.storm_yaml, unique_keys=False)
    sections = storm_yaml.connections(storm, own.storm_yaml, tls=own.nimbus.tls is not None)
    for name, section in sections.items():
        section.update(getattr(own, name).model_dump(exclude_unset=True))
    merged = _validate(sections, own.storm_yaml)
    return own.model_copy(update={name: getattr(merged, name) for name in sections})


def _validate(content: dict[str, Any], path: Path) -> Settings:
    try:
        return Settings.model_validate(content, context=path.absolute().parent)
    except ValidationError as error:
        raise InputError(f"{path}: {explain_briefly(error)}") from None
