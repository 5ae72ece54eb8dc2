"""The node agent's settings."""

from hgp_storm.settings.section import Section


class AgentSettings(Section):
    all_supervisors: bool = False
    """One agent serves every supervisor, as on a local cluster."""
