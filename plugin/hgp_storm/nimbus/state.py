"""The state that a component's code shows it to hold."""

from typing import Literal

from hgp_storm.nimbus.serialized import JavaObject, UnreadableError, describes, read_object

_STORM = "org.apache.storm."
_IN_MEMORY_PROVIDER = f"{_STORM}state.InMemoryKeyValueStateProvider"

_TRIDENT_BOLT = f"{_STORM}trident.topology.TridentBoltExecutor"
_MASTER_COORDINATOR = f"{_STORM}trident.topology.MasterBatchCoordinator"
_SPOUT_COORDINATOR = f"{_STORM}trident.spout.TridentSpoutCoordinator"
_EMITTER = f"{_STORM}trident.spout.TridentSpoutExecutor"
_OPERATIONS = f"{_STORM}trident.planner.SubtopologyBolt"

# Each has written a batch out by the time that it commits. Hive's holds rows back, so is not here.
_EXTERNAL_STATES = frozenset(_STORM + name for name in (
    "elasticsearch.trident.EsStateFactory",
    "hdfs.trident.HdfsStateFactory",
    "jdbc.trident.state.JdbcStateFactory",
    "jms.trident.JmsStateFactory",
    "kafka.trident.TridentKafkaStateFactory",
    "redis.trident.state.RedisClusterMapState$Factory",
    "redis.trident.state.RedisClusterState$Factory",
    "redis.trident.state.RedisMapState$Factory",
    "redis.trident.state.RedisState$Factory",
))  # fmt: skip

# Their coordinators are empty, which leaves only the number of the batch, in ZooKeeper.
_UNCOORDINATED_SPOUTS = frozenset(
    f"{_STORM}trident.spout.{name}" for name in ("BatchSpoutExecutor", "RichSpoutBatchExecutor")
)
_PARTITIONED_SPOUTS = frozenset(
    f"{_STORM}trident.spout.{kind}PartitionedTridentSpoutExecutor" for kind in ("", "Opaque")
)
_KAFKA_SPOUTS = frozenset(
    f"{_STORM}kafka.spout.trident.KafkaTridentSpout{kind}" for kind in ("Opaque", "Transactional")
)

_TridentState = Literal["windowed", "trident_state", "trident_position"]


def is_checkpointed(code: bytes) -> bool:
    return describes(code, f"{_STORM}topology.StatefulBoltExecutor")


def memory_state(
    code: bytes, provider: str | None
) -> _TridentState | Literal["stateful", "checkpoint"] | None:
    """Storm's builders wrap these kinds of component in classes that give them away."""
    keeps_window_in_state = describes(code, f"{_STORM}topology.PersistentWindowedBoltExecutor")
    if describes(code, f"{_STORM}topology.WindowedBoltExecutor") and not keeps_window_in_state:
        return "windowed"
    if provider in (None, _IN_MEMORY_PROVIDER):
        if is_checkpointed(code):
            return "stateful"
        if describes(code, f"{_STORM}spout.CheckpointSpout"):
            return "checkpoint"
    if describes(code, f"{_STORM}trident.windowing.WindowTridentProcessor"):
        # Whatever its store, the triggers and the order of eviction are in memory.
        return "windowed"
    if not any(
        describes(code, c) for c in (_TRIDENT_BOLT, _MASTER_COORDINATOR, _SPOUT_COORDINATOR)
    ):
        return None
    try:
        return _trident_state(read_object(code))
    except UnreadableError:
        return "trident_state"


def _trident_state(component: JavaObject) -> _TridentState | None:
    if component.class_name == _MASTER_COORDINATOR:
        stored = all(map(_coordinator_is_stored, _members(component["spouts"])))
    elif component["bolt"].class_name == _SPOUT_COORDINATOR:
        stored = _coordinator_is_stored(component["bolt"]["spout"])
    elif component["bolt"].class_name == _EMITTER:
        stored = _position_is_stored(component["bolt"]["spout"])
    elif component["bolt"].class_name == _OPERATIONS:
        # Queries, from DRPC too, run in the bolt that has the state.
        states = (node.fields.get("stateInfo") for node in _members(component["bolt"]["nodes"]))
        factories = {state["spec"]["stateFactory"].class_name for state in states if state}
        return None if factories <= _EXTERNAL_STATES else "trident_state"
    else:
        return "trident_state"
    return None if stored else "trident_position"


def _members(collection: JavaObject) -> list[JavaObject]:
    """Trident leaves none of its collections empty, so one that seems so was not understood."""
    if not collection.items:
        raise UnreadableError(f"the members of a {collection.class_name} are unknown")
    return collection.items


def _coordinator_is_stored(spout: JavaObject) -> bool:
    return spout.class_name in _UNCOORDINATED_SPOUTS or _reads_kafka(spout)


def _position_is_stored(spout: JavaObject) -> bool:
    if not _reads_kafka(spout):
        return False
    # No offset is stored for a partition that has had no record, so a new emitter would seek to
    # its end again, past what came during the pause.
    start = spout["spout"]["kafkaSpoutConfig"]["firstPollOffsetStrategy"]
    return not start.text.endswith("LATEST")


def _reads_kafka(spout: JavaObject) -> bool:
    return spout.class_name in _PARTITIONED_SPOUTS and spout["spout"].class_name in _KAFKA_SPOUTS
