"""What every section of the settings has in common."""

from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ValidationInfo,
    field_validator,
    model_validator,
)

from hgp_storm.wording import similar_name

# Within these, no product of settings overflows, and no wait is too long for the system's timers.
_SMALLEST = 1e-9
_LARGEST = 1e15
_LONGEST_SECS = 1e9


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _read_as_typed(cls, given: Any) -> Any:
        """Keys and choices may be in any letter case, and a key without a value is not set."""
        if not isinstance(given, dict):
            return given
        values: dict[str, Any] = {}
        for typed_key, value in given.items():
            key = str(typed_key).strip().lower()
            if key not in cls.model_fields:
                raise ValueError(_unknown_key(str(typed_key), list(cls.model_fields)))
            if key in values:
                raise ValueError(f"the key {key!r} is given twice")
            kind = cls.model_fields[key].annotation
            if isinstance(value, bool) and {int, float} & {kind, *get_args(kind)}:
                raise ValueError(f"{key} must be a number")
            is_choice = get_origin(kind) is Literal and isinstance(value, str)
            values[key] = value.strip().lower() if is_choice else value
        return {key: value for key, value in values.items() if value is not None}

    @field_validator("*")
    @classmethod
    def _check_magnitude(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, int | float) and info.field_name != "seed":
            largest = _LONGEST_SECS if str(info.field_name).endswith("_secs") else _LARGEST
            if value > largest:
                raise ValueError(f"may be at most {largest:,.0f}")
            if 0 < value < _SMALLEST:
                raise ValueError(f"is too close to zero; the least is {_SMALLEST:.9f}")
        return value


def _unknown_key(key: str, known: list[str]) -> str:
    if similar := similar_name(key, known):
        return f"unknown key {key!r}; did you mean {similar!r}?"
    return f"unknown key {key!r}; the keys here are {', '.join(known)}"


def _beside_the_settings(path: Path, info: ValidationInfo) -> Path:
    if any(c < " " or "\ud800" <= c <= "\udfff" for c in str(path)):
        raise ValueError("a path may not hold a NUL or another control character")
    if path == Path():
        raise ValueError("must name a file")
    try:
        return (info.context or Path()) / path.expanduser()
    except RuntimeError:
        raise ValueError(f"{path.parts[0]} is no known home folder") from None


FilePath = Annotated[Path, AfterValidator(_beside_the_settings)]
"""A relative one starts at the folder of the settings file."""
