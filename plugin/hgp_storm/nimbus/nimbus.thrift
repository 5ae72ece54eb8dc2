// The part of Nimbus's wire interface that hgp uses. Thrift skips the fields left out here, so this
// reads any Storm from 2.3 on. Field numbers and call names are Storm's; the other names are free.

struct Nothing {}

struct StreamId {
  1: string component
  2: string stream
}

union Grouping {
  1: list<string> fields
  2: Nothing shuffle
  3: Nothing all
  4: Nothing none
  5: Nothing direct
  6: Nothing custom_object
  7: binary custom_serialized
  8: Nothing local_or_shuffle
}

union Code {
  1: binary serialized_java
}

struct Wiring {
  1: map<StreamId, Grouping> inputs
  3: i32 executors
  4: string json_conf
}

struct Component {
  1: Code code
  2: Wiring wiring
}

struct SharedMemory {
  2: double on_heap
  3: double off_heap_worker
  4: double off_heap_node
}

struct Topology {
  1: map<string, Component> spouts
  2: map<string, Component> bolts
  9: map<string, set<string>> component_to_shared_memory
  10: map<string, SharedMemory> shared_memory
}

struct TopologySummary {
  1: string id
  2: string name
  4: i32 executors
  5: i32 workers
  6: i32 uptime_secs
  7: string status
  513: string sched_status
}

struct SupervisorSummary {
  1: string host
  2: i32 uptime_secs
  3: i32 slots
  4: i32 used_slots
  5: string id
}

struct NimbusSummary {
  1: string host
  2: i32 port
  5: string version
  6: i32 tls_port
}

struct ClusterSummary {
  1: list<SupervisorSummary> supervisors
  3: list<TopologySummary> topologies
}

// The outer key of every statistic is a window: "600", "10800", "86400" or ":all-time".
struct BoltStats {
  1: map<string, map<StreamId, i64>> acked
  2: map<string, map<StreamId, i64>> failed
  4: map<string, map<StreamId, i64>> executed
  5: map<string, map<StreamId, double>> execute_ms
}

struct SpoutStats {
  1: map<string, map<string, i64>> acked
  2: map<string, map<string, i64>> failed
  3: map<string, map<string, double>> complete_ms
}

union RoleStats {
  1: BoltStats bolt
  2: SpoutStats spout
}

struct ExecutorStats {
  1: map<string, map<string, i64>> emitted
  2: map<string, map<string, i64>> transferred
  3: RoleStats role
}

struct TaskRange {
  1: i32 first
  2: i32 last
}

struct ExecutorSummary {
  1: TaskRange tasks
  2: string component
  3: string host
  4: i32 port
  5: i32 uptime_secs
  7: ExecutorStats stats
}

struct TopologyInfo {
  1: string id
  2: string name
  3: i32 uptime_secs
  4: list<ExecutorSummary> executors
  5: string status
  513: string sched_status
}

enum ErrorsWanted { ALL = 0, NONE = 1, ONE = 2 }

struct InfoOptions {
  1: ErrorsWanted errors
}

struct KillOptions {
  1: i32 wait_secs
}

struct RebalanceOptions {
  1: i32 wait_secs
  2: i32 workers
  3: map<string, i32> executors
  5: string json_conf
}

enum InitialStatus { ACTIVE = 1, INACTIVE = 2 }

struct SubmitOptions {
  1: InitialStatus status
}

exception AlreadyAlive { 1: string msg }
exception NotAlive { 1: string msg }
exception Invalid { 1: string msg }
exception Forbidden { 1: string msg }

service Nimbus {
  NimbusSummary getLeader() throws (1: Forbidden forbidden)
  ClusterSummary getClusterInfo() throws (1: Forbidden forbidden)
  string getNimbusConf() throws (1: Forbidden forbidden)

  TopologyInfo getTopologyInfoWithOpts(1: string id, 2: InfoOptions options)
    throws (1: NotAlive not_alive, 2: Forbidden forbidden)
  TopologySummary getTopologySummary(1: string id)
    throws (1: NotAlive not_alive, 2: Forbidden forbidden)
  Topology getTopology(1: string id) throws (1: NotAlive not_alive, 2: Forbidden forbidden)
  string getTopologyConf(1: string id) throws (1: NotAlive not_alive, 2: Forbidden forbidden)

  void activate(1: string name) throws (1: NotAlive not_alive, 2: Forbidden forbidden)
  void deactivate(1: string name) throws (1: NotAlive not_alive, 2: Forbidden forbidden)
  void killTopologyWithOpts(1: string name, 2: KillOptions options)
    throws (1: NotAlive not_alive, 2: Forbidden forbidden)
  void rebalance(1: string name, 2: RebalanceOptions options)
    throws (1: NotAlive not_alive, 2: Invalid invalid, 3: Forbidden forbidden)

  string beginFileUpload() throws (1: Forbidden forbidden)
  void uploadChunk(1: string location, 2: binary chunk) throws (1: Forbidden forbidden)
  void finishFileUpload(1: string location) throws (1: Forbidden forbidden)
  void submitTopologyWithOpts(
    1: string name, 2: string location, 3: string json_conf, 4: Topology topology,
    5: SubmitOptions options
  ) throws (1: AlreadyAlive already_alive, 2: Invalid invalid, 3: Forbidden forbidden)
}
