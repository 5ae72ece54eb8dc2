"""One validated YAML file."""

from hgp_storm.settings.agent import AgentSettings
from hgp_storm.settings.connections import (
    NimbusSettings,
    SaslSettings,
    TlsSettings,
    ZooKeeperSettings,
    read_secret,
    split_address,
)
from hgp_storm.settings.daemon import MovingSettings
from hgp_storm.settings.load import load_settings
from hgp_storm.settings.planning import Costs, DecidingSettings, PlanningSettings
from hgp_storm.settings.schema import Settings

__all__ = [
    "AgentSettings",
    "Costs",
    "DecidingSettings",
    "MovingSettings",
    "NimbusSettings",
    "PlanningSettings",
    "SaslSettings",
    "Settings",
    "TlsSettings",
    "ZooKeeperSettings",
    "load_settings",
    "read_secret",
    "split_address",
]
