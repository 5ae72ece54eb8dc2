"""What a round decided for one topology, and why."""

from enum import StrEnum

from hgp_storm.model.record import Record


class Reason(StrEnum):
    """The values are metric labels."""

    LOWER_COST = "lower_cost"
    RELIEVE_OVERLOAD = "relieve_overload"
    RESTORE_SPREAD = "restore_spread"

    NOT_MANAGED = "not_managed"
    NOT_ACTIVE = "not_active"
    NO_DATA = "no_data"
    DECLINED = "declined"
    ALREADY_BEST = "already_best"
    GAIN_TOO_SMALL = "gain_too_small"
    GAIN_NOT_LASTING = "gain_not_lasting"
    TRIED_BEFORE = "tried_before"
    LOW_HEADROOM = "low_headroom"

    PAUSED = "paused"
    COOLING_DOWN = "cooling_down"
    QUIET_HOURS = "quiet_hours"
    TOO_MANY_RESTARTS = "too_many_restarts"
    ANOTHER_MOVE = "another_move"
    DRY_RUN = "dry_run"
    AWAITING_REBALANCE = "awaiting_rebalance"
    STANDBY = "standby"


class Decision(Record):
    topology_id: str
    topology_name: str
    reason: Reason
    sentence: str

    @property
    def moves(self) -> bool:
        return self.reason in (Reason.LOWER_COST, Reason.RELIEVE_OVERLOAD, Reason.RESTORE_SPREAD)
