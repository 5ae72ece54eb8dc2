"""Options that several commands share."""

import math
from pathlib import Path
from typing import Any, get_args

import click

from hgp_core import InputError
from hgp_storm.model import Mode
from hgp_storm.settings import PlanningSettings, Settings, load_settings

DEFAULT_CONFIGS = (Path("hgp.yaml"), Path(".hgp/hgp.yaml"))


def find_settings(path: Path | None) -> Settings | None:
    """The given file's settings, else those of the first default file that exists."""
    path = path or next((default for default in DEFAULT_CONFIGS if default.exists()), None)
    return load_settings(path) if path else None


def require_settings(path: Path | None) -> Settings:
    if settings := find_settings(path):
        return settings
    raise InputError(
        "there is no hgp.yaml here. Name your settings or your storm.yaml with --config, "
        "or start a local cluster with `hgp cluster up`."
    )


class Number(click.FloatRange):
    """A range without nan and inf, which click would let through."""

    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


FILE = click.Path(dir_okay=False, path_type=Path)

config_option = click.option(
    "--config",
    type=FILE,
    envvar="HGP_CONFIG",
    help="hgp's settings, or a storm.yaml.  [default: hgp.yaml, else .hgp/hgp.yaml]",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
mode_option = click.option(
    "--mode",
    type=click.Choice(get_args(Mode), case_sensitive=False),
    help="Keep the owner's number of workers, or use as few as pays.  [default: planning.mode]",
)
window_option = click.option(
    "--window",
    type=Number(min=1),
    metavar="SECONDS",
    help="How long to watch.  [default: daemon.window_secs]",
)
snapshot_option = click.option(
    "--snapshot", "saved", type=FILE, help="Work offline, from a saved snapshot."
)
traffic_option = click.option(
    "--traffic",
    type=Number(min=0, max=1e6, min_open=True),
    metavar="FACTOR",
    help="What if rates and loads were this many times as high?",
)
engine_option = click.option(
    "--engine",
    type=click.Choice(
        get_args(PlanningSettings.model_fields["engine"].annotation), case_sensitive=False
    ),
    help="The partitioner.  [default: planning.engine]",
)
