"""Whether a benefit is worth a move. The planner aims at what the daemon will ask."""

from hgp_storm.model import Benefit, Reason
from hgp_storm.settings import Settings


def net_gain(benefit: Benefit, settings: Settings) -> float:
    return benefit.gain - settings.planning.restart_price * benefit.restart_share


def gain_needed(benefit: Benefit, workers: int, settings: Settings) -> float:
    """A topology too large to restart at once improves in steps, each of which owes its share."""
    deciding = settings.deciding
    step = min(max(benefit.restart_share, deciding.max_restarts / max(workers, 1)), 1.0)
    return deciding.min_gain * step + settings.planning.restart_price * benefit.restart_share


def reason_to_move(benefit: Benefit, workers: int, settings: Settings) -> Reason | None:
    deciding = settings.deciding
    if benefit.relief >= deciding.min_relief_cores:
        return Reason.RELIEVE_OVERLOAD
    if benefit.restores_spread:
        return Reason.RESTORE_SPREAD
    enough = benefit.gain >= gain_needed(benefit, workers, settings)
    return Reason.LOWER_COST if enough and benefit.saving >= deciding.min_saving else None
