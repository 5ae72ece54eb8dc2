"""Whether a benefit is worth a move. The planner aims at what the daemon will ask."""

from hgp_storm.model import Benefit, Reason
from hgp_storm.settings import Settings


def net_gain(benefit: Benefit, settings: Settings) -> float:
    return benefit.gain - settings.planning.restart_price * benefit.restart_share


def reason_to_move(benefit: Benefit, settings: Settings) -> Reason | None:
    deciding = settings.deciding
    if benefit.relief >= deciding.min_relief_cores:
        return Reason.RELIEVE_OVERLOAD
    if net_gain(benefit, settings) >= deciding.min_gain and benefit.saving >= deciding.min_saving:
        return Reason.LOWER_COST
    return None
