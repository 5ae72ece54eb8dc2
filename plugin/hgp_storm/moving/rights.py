"""Refusing a move that Nimbus would not let hgp finish."""

from contextlib import suppress

from hgp_storm.errors import MoveRefusedError
from hgp_storm.link import ClusterLink
from hgp_storm.model import Move
from hgp_storm.nimbus.client import MissingRightError, TopologyGoneError


def require_rights(link: ClusterLink, move: Move) -> None:
    try:
        with suppress(TopologyGoneError):  # the mover says so itself
            link.nimbus.require_control(move.topology_name)
    except MissingRightError as denial:
        raise MoveRefusedError(str(denial)) from None
    limits = link.settings.moving
    pause_secs = limits.drain_timeout_secs + limits.start_timeout_secs
    if (secs_left := link.nimbus.login_secs_left()) < pause_secs:
        raise MoveRefusedError(
            f"the Kerberos ticket expires in {secs_left:.0f} s, and {move.topology_name} may stay "
            f"paused for {pause_secs:.0f} s. Run `kinit`, or set nimbus.sasl.keytab."
        )
