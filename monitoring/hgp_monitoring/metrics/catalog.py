"""Every metric, with its labels. Dashboards and alerts depend on these names."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Metric:
    name: str
    """A counter's ends in `_total`; every other metric is a gauge."""

    labels: tuple[str, ...]
    help: str

    def __call__(self, value: float, *label_values: str) -> "Sample":
        return Sample(self, label_values, value)


class Sample(NamedTuple):
    metric: Metric
    label_values: tuple[str, ...]
    value: float


def _metric(name: str, labels: str, help: str) -> Metric:
    return Metric(f"hgp_{name}", tuple(labels.split()), help)


# Traffic
COST = _metric(
    "communication_cost",
    "topology level",
    "Measured tuples a second, weighted by the cost of the highest level that they cross.",
)
TUPLES = _metric(
    "tuples_per_second",
    "topology level kind",
    "Measured data tuples or acks, by the highest level that they cross, which may be none.",
)
COMPONENT_TUPLES = _metric(
    "component_tuples_per_second",
    "topology source target",
    "Measured tuples from one component to another, over all streams between them.",
)

# The best plan
PLANNED_COST = _metric(
    "planned_communication_cost", "topology level", "Predicted cost under the best plan."
)
LOWER_BOUND = _metric("cost_lower_bound", "topology", "A cost that no placement can go below.")
PLANNED_GAIN = _metric(
    "planned_gain_ratio",
    "topology",
    "Share of the cost, once steered, that a move would save.",
)
PLANNED_RESTARTS = _metric(
    "planned_worker_restarts", "topology", "Workers that the best plan would restart."
)
PLANNED_CORES_SAVED = _metric(
    "planned_saved_cores", "topology", "CPU that the best plan would save, with its steering."
)

# Headroom
HEADROOM = _metric(
    "headroom_ratio", "topology", "The multiple of its traffic at which a topology saturates."
)
PLANNED_HEADROOM = _metric("planned_headroom_ratio", "topology", "The same under the best plan.")
BOTTLENECK = _metric(
    "bottleneck_info", "topology component cause", "Always 1, for what would saturate first."
)

# Steering
STEERED = _metric("acks_steered", "topology", "1 if the topology's acks are steered, else 0.")
PLANNED_STEERING_GAIN = _metric(
    "planned_steering_gain_ratio", "topology", "Share of the cost that steering would still save."
)
STEERING_GAIN = _metric(
    "steering_gain_ratio", "topology", "Share of the unsteered cost that steering saves now."
)
LAST_STEERING_UNDONE = _metric(
    "last_undone_steering_timestamp_seconds", "topology", "When steering began that was undone."
)

# Load
NODE_LOAD = _metric("node_load_cores", "rack node", "CPU used by measured topologies on a node.")
NODE_CAPACITY = _metric("node_capacity_cores", "rack node", "CPU that a node has for executors.")
WORKER_LOAD = _metric(
    "worker_load_cores", "topology node port", "CPU used by the executors of a worker."
)
OVERLOAD = _metric(
    "overload_cores", "topology", "CPU demanded past the ceiling on the nodes of a topology."
)

# Nodes that take no new workers
CORDONED = _metric("node_cordoned", "node", "1 if the node is cordoned, running or not, else 0.")
CORDON_INFO = _metric("cordon_info", "node actor reason", "Always 1: who cordoned a node, and why.")
BLACKLISTED = _metric("node_blacklisted", "node", "1 if Storm has blacklisted the node, else 0.")

# Samples
TOPOLOGY_INFO = _metric(
    "topology_info", "topology status managed", "Always 1, for each running topology."
)
SAMPLE_AGE = _metric(
    "sample_age_seconds", "topology", "Age of the oldest among the workers' latest samples."
)
STALE = _metric(
    "samples_stale", "topology", "1 if there is no fresh, complete measurement, else 0."
)

# Decisions and moves
DECISIONS = _metric("decisions_total", "topology reason", "Decisions, one a round, by reason.")
LAST_DECISION = _metric(
    "last_decision_info", "topology reason", "Always 1, for the reason of the latest decision."
)
MOVES = _metric("moves_total", "topology outcome", "Moves and rollbacks that reached an outcome.")
RESTARTS = _metric("worker_restarts_total", "topology", "Workers restarted by moves.")
ROLLBACKS = _metric("rollbacks_total", "topology", "Moves that returned to an earlier layout.")
PAUSE_TIME = _metric("pause_seconds_total", "topology", "Time that finished moves spent paused.")
STEP_AGE = _metric(
    "move_step_age_seconds", "topology step", "Time that an unfinished move has spent in its step."
)
PAUSE_AGE = _metric(
    "move_pause_age_seconds", "topology", "Time since a move paused a topology not yet resumed."
)
PREDICTED_GAIN = _metric(
    "last_move_predicted_gain_ratio", "topology", "Share of the cost the last move was to save."
)
MEASURED_GAIN = _metric(
    "last_move_measured_gain_ratio", "topology", "Share of the cost that the last move did save."
)
LAST_MOVE = _metric(
    "last_move_timestamp_seconds", "topology", "When the last move that changed the layout began."
)
LAST_ROLLBACK = _metric(
    "last_rollback_timestamp_seconds", "topology", "When the last rollback began."
)
LAST_FAILURE = _metric(
    "last_failed_move_timestamp_seconds",
    "topology",
    "When the last move began that did harm and is not undone.",
)

# The daemon
DAEMON_INFO = _metric(
    "daemon_info", "authority", "Always 1; the authority is dry-run, on-rebalance or apply."
)
LEADER = _metric("leader", "", "1 if this daemon leads, else 0. A dry run never leads.")
MOVES_PAUSED = _metric("moves_paused", "", "1 while `hgp pause` forbids moves, else 0.")
READY = _metric("ready", "", "1 if /readyz answers 200, else 0.")
ROUNDS = _metric("rounds_total", "", "Rounds completed.")
LAST_ROUND = _metric("last_round_timestamp_seconds", "", "When the latest snapshot was taken.")
SOLVE_TIME = _metric("solve_duration_seconds", "", "Time that the latest round spent planning.")
ERRORS = _metric("errors_total", "source", "Failed calls and rejected samples, by source.")
