"""The settings file as a whole."""

from typing import Self

from pydantic import Field, ValidationError, field_validator, model_validator

from hgp_core import InputError
from hgp_storm.model.record import explain
from hgp_storm.settings.agent import AgentSettings
from hgp_storm.settings.connections import NimbusSettings, ZooKeeperSettings
from hgp_storm.settings.daemon import DaemonSettings, MovingSettings
from hgp_storm.settings.planning import Costs, DecidingSettings, PlanningSettings
from hgp_storm.settings.section import FilePath, Section


class Settings(Section):
    version: int = Field(1, ge=1, le=1)
    storm_yaml: FilePath | None = None
    """The cluster's own file, from which addresses not given here are read."""

    nimbus: NimbusSettings = NimbusSettings()
    zookeeper: ZooKeeperSettings = ZooKeeperSettings()
    managed: tuple[str, ...] = ()
    """Topologies that may be moved, besides those with `topology.hgp.managed: true`."""

    racks: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """Hosts by rack. It overrides what Storm declares."""

    costs: Costs = Costs()
    planning: PlanningSettings = PlanningSettings()
    deciding: DecidingSettings = DecidingSettings()
    moving: MovingSettings = MovingSettings()
    daemon: DaemonSettings = DaemonSettings()
    agent: AgentSettings = AgentSettings()

    @field_validator("racks", mode="before")
    @classmethod
    def _check_hosts_given(cls, racks: object) -> object:
        for rack, hosts in racks.items() if isinstance(racks, dict) else ():
            if not isinstance(hosts, list | tuple):
                raise ValueError(f"{rack!r} needs a list of hosts, such as [host1, host2]")
        return racks

    @model_validator(mode="after")
    def _check_racks(self) -> Self:
        rack_of: dict[str, str] = {}
        for rack, hosts in self.racks.items():
            for host in hosts:
                if rack_of.setdefault(host.lower(), rack) != rack:
                    raise ValueError(
                        f"racks: {host!r} is in both {rack_of[host.lower()]!r} and {rack!r}"
                    )
        return self

    def changed(self, section: str, **values: object) -> Self:
        """A copy with those of `values` that are not None set in one section."""
        given = {key: value for key, value in values.items() if value is not None}
        present = getattr(self, section)
        try:
            checked = present.model_validate(present.model_dump(exclude_unset=True) | given)
        except ValidationError as error:
            raise InputError(f"{section}.{explain(error)}") from None
        return self.model_copy(update={section: checked})
