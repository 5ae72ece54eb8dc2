"""From a YAML file to checked settings."""

import logging
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from hgp_core import InputError
from hgp_storm.model.json_size import explain_briefly
from hgp_storm.settings import storm_yaml
from hgp_storm.settings.schema import Settings
from hgp_storm.settings.section import Section
from hgp_storm.settings.yaml_file import MAX_SETTINGS_BYTES, keys_without_value, parse_mapping
from hgp_storm.text_files import read_text

log = logging.getLogger(__name__)


def load_settings(path: Path) -> Settings:
    """Read hgp's own file, or a storm.yaml."""
    text = read_text(path, MAX_SETTINGS_BYTES)
    if storm_yaml.is_storm_yaml(storm := parse_mapping(text, path, unique_keys=False), path):
        return _validate(storm_yaml.connections(storm, path, {}), path)
    content = parse_mapping(text, path, unique_keys=True)
    own = _validate(content, path)
    _warn_of_empty_keys(own, text, path)
    if own.storm_yaml is None:
        return own
    storm = read_storm_yaml(own.storm_yaml)
    sections = storm_yaml.connections(storm, own.storm_yaml, own.model_dump(exclude_unset=True))
    merged = _validate(sections, own.storm_yaml)
    return own.model_copy(update={name: getattr(merged, name) for name in sections})


def read_storm_yaml(path: Path) -> dict[Any, Any]:
    """As in Storm, the last of a repeated key wins."""
    return parse_mapping(read_text(path, MAX_SETTINGS_BYTES), path, unique_keys=False)


def _warn_of_empty_keys(read: Settings, text: str, path: Path) -> None:
    """An empty section is no slip: its keys may be commented out."""
    for typed in keys_without_value(text):
        keys = [key.strip().lower() for key in typed]
        if not isinstance(getattr(read, keys[0], None), Section) or keys[1:]:
            log.warning("%s: %s has no value, so its default is used", path, ".".join(keys))


def _validate(content: dict[str, Any], path: Path) -> Settings:
    try:
        return Settings.model_validate(content, context=path.absolute().parent)
    except ValidationError as error:
        raise InputError(f"{path}: {explain_briefly(error)}") from None
