"""The base of everything that hgp stores: immutable, checked, and plain as JSON."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Document(Record):
    """A record that is stored by itself, as a file or a ZooKeeper node."""

    version: Literal[1] = 1


def explain(error: ValidationError) -> str:
    """The first fault, as `key.path: cause`. Values are left out, since they may be secret."""
    fault = error.errors(include_input=False)[0]
    place = ".".join(str(step) for step in fault["loc"])
    cause = fault["msg"].removeprefix("Value error, ")
    if place == "version":
        cause = "this release of hgp reads version 1 only"
    return f"{place}: {cause}" if place else cause
