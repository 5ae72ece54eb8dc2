"""The node agent's settings, and the pace of changes to sockets and cores."""

from pydantic import Field, NonNegativeFloat, PositiveFloat

from hgp_storm.settings.section import FilePath, Section


class AgentSettings(Section):
    pin: bool = False
    host: str | None = Field(None, min_length=1)
    """The node as Storm names it, if that is none of the machine's names and addresses."""

    all_supervisors: bool = False
    """One agent serves every supervisor, as on a local cluster."""

    state_dir: FilePath | None = None
    """For the workers' earlier masks. By default systemd's, else ~/.local/state/hgp."""

    poll_secs: float = Field(2.0, ge=0.1, le=3600)

    cooldown_secs: NonNegativeFloat = 60.0
    """Between two changes to the cores of a topology's running workers."""

    min_gain: float = Field(0.1, ge=0, le=1)
    """The share of the traffic at stake that a change must bring onto one core or socket."""

    saturation: float = Field(0.95, gt=0, le=1)
    saturation_secs: PositiveFloat = 3.0
    widen_secs: PositiveFloat = 60.0
    """How long a saturated mask stays widened the first time."""
