"""One topology on a simulated Storm and ZooKeeper, in simulated time, for the protocol of moves.

Every call from hgp passes through `World.call`, where a test can put a fault.
"""

from dataclasses import dataclass
from types import SimpleNamespace

from hgp_storm.clock import Clock, Stopped
from hgp_storm.errors import FencedError, NimbusError, ZooKeeperError
from hgp_storm.jar import HOOK_CLASS
from hgp_storm.link import ClusterLink
from hgp_storm.model import Health, Outcome, Proposal, by_slot
from hgp_storm.moving.preparing import for_proposal
from hgp_storm.nimbus import TopologyGoneError
from hgp_storm.observing.conf import HOOKS_KEY, has_hook
from hgp_storm.settings import Settings
from hgp_storm.store import ExecutorSample, Sample
from hgp_storm.store.documents import Route, Sent
from hgp_storm.store.unreadable import Unreadable
from tests.support.snapshots import Job, chain, nodes, snapshot

ROUND_SECS = 10
START_SECS = 15
UNREADABLE_LIMIT_SECS = 600
HEALTHY = Health(throughput=1000, executed={"s1": 1000}, latency_ms=5)
GARBAGE = object()

_CLUSTER = snapshot(nodes(3), Job("t", chain(2, 3), workers=3))


class World:
    def __init__(self, *, hooked=True, active=True):
        (self.topology,) = _CLUSTER.topologies
        self.now = 1e6
        self.status = "active" if active else "inactive"
        self.layout = self.topology.workers
        self.conf = {HOOKS_KEY: [HOOK_CLASS] if hooked else []}
        self.started_at = self.round_at = self.now - 1000
        self.rebalancing = None
        self.record = self.order = self.receipt = None
        self.recorded_at = 0.0
        self.history = {}
        self.fence = 0
        self.down_until = {"nimbus": 0.0, "zookeeper": 0.0, "scheduler": 0.0}
        self.before_call = self.after_call = lambda: None
        # What the workers do
        self.backlog = self.pending = self.sent = 0
        self.uncommitted = False
        self.starts = self.accepts_orders = True
        self.health = lambda: HEALTHY
        # What happened
        self.restarts_while_active = self.early_activations = 0
        self.undrained_restarts = 0
        self.paused_secs = 0.0
        self.nimbus_enforces_deadlines = False
        self.locked_until, self.queued_pauses = 0.0, 0
        """Nimbus's lock, behind which a call can take effect after its caller has given up."""

    def link(self, actor="mover", settings=None):
        return _Link(settings or Settings(), _Store(self), _Nimbus(self), _Clock(self), actor)

    def take_lock(self):
        self.fence += 1
        return self.fence

    def is_down(self, system):
        return self.now < self.down_until[system]

    def call(self, system, effect):
        self.before_call()
        self._require_up(system)
        answer = effect()
        self.after_call()
        self._require_up(system)
        return answer

    def _require_up(self, system):
        if self.is_down(system):
            self.pass_time(5)
            raise (NimbusError if system == "nimbus" else ZooKeeperError)(f"{system} is down")

    def pass_time(self, seconds):
        self.now += seconds
        self.paused_secs += seconds * (self.status == "inactive")
        if self.is_down("nimbus"):
            return
        if self.now >= self.locked_until and self.queued_pauses:
            self.queued_pauses = 0
            self.status = "inactive" if self.status == "active" else self.status
        if self.nimbus_enforces_deadlines:
            self._enforce_deadline()
        if self.rebalancing and self.now >= self.rebalancing.ends_at:
            if self.rebalancing.conf:
                self.conf = self.rebalancing.conf
                self._restart(self.rebalancing.status)
            self.status, self.rebalancing = self.rebalancing.status, None
        if self.now >= self.round_at + ROUND_SECS and not self.is_down("scheduler"):
            self.round_at = self.now
            self._answer_order()

    def _enforce_deadline(self):
        """As the jar does in Nimbus."""
        move = self.record
        if move is None or self.status == "rebalancing":
            return
        holds_pause = move is GARBAGE or move.holds_pause
        limit_secs = UNREADABLE_LIMIT_SECS if move is GARBAGE else move.resume_after_secs
        if holds_pause and self.now > self.recorded_at + limit_secs:
            self.order = self.record = None
            self.status = "active" if self.status == "inactive" else self.status
            if move is not GARBAGE:
                self.history[move.id] = move.model_copy(update={"outcome": Outcome.INTERRUPTED})

    def rebalance(self, seconds, conf=None):
        if self.status in ("active", "inactive"):
            ends_at = self.now + seconds
            self.rebalancing = SimpleNamespace(ends_at=ends_at, status=self.status, conf=conf)
            self.status = "rebalancing"

    def kill(self):
        self.status, self.rebalancing = "killed", None

    @property
    def is_ready(self):
        return self.starts and self.now >= self.started_at + START_SECS

    def snapshot(self, *, measured):
        health = self.health() if measured and self.status == "active" else None
        measurement = self.topology.measurement.model_copy(update={"health": health})
        topology = self.topology.model_copy(
            update={
                "status": self.status,
                "workers": self.layout,
                "hooked": has_hook(self.conf),
                "measurement": measurement if health else None,
                "unmeasured_because": None if health else "it was not watched",
            }
        )
        return _CLUSTER.model_copy(update={"topologies": (topology,)})

    def samples(self):
        if not has_hook(self.conf) or not self.is_ready:
            return []
        routes = [
            Route.model_construct(
                supervisor=w.supervisor, port=w.port, tasks=w.executors, connected=True
            )
            for w in self.layout
        ]
        return [self._sample(worker, routes) for worker in self.layout]

    def _sample(self, worker, routes):
        is_first = worker is self.layout[0]
        counters = {"emitted": 1, "backlog": self.backlog, "pending": self.pending * is_first}
        counters["sent"] = (Sent(stream="default", tasks=(1,), counts=(self.sent * is_first,)),)
        counters["uncommitted"] = self.uncommitted
        first, *others = worker.executors
        return Sample.model_construct(
            topology_id=self.topology.id,
            supervisor=worker.supervisor,
            port=worker.port,
            pid=1,
            started_ms=round(self.started_at * 1000),
            uptime_ms=round((self.now - self.started_at) * 1000),
            report_secs=5,
            active=self.status == "active",
            executors=(
                ExecutorSample(first_task=first, **counters),
                *(ExecutorSample(first_task=task) for task in others),
            ),
            routes=routes,
        )

    def _answer_order(self):
        order = self.order
        if order is None or (self.receipt and self.receipt.order_id == order.id):
            return
        outdated = by_slot(order.before) != by_slot(self.layout)
        holds = not outdated and self.now * 1000 < order.expires_ms
        result = "applied" if holds and self.accepts_orders else "refused"
        reason = "the layout has changed since the order was made" if outdated else "no"
        self.receipt = SimpleNamespace(order_id=order.id, result=result, reason=reason)
        if result == "applied":
            self.layout = order.after
            self._restart(self.status)

    def replace_a_worker(self):
        """As the scheduler does when Nimbus takes one for dead."""
        lost, *others = self.layout
        self.layout = (lost.model_copy(update={"port": lost.port + 100}), *others)
        self.started_at = self.now

    def _restart(self, status):
        self.started_at = self.now
        self.restarts_while_active += status == "active"
        self.undrained_restarts += self.backlog > 0


class _Clock(Clock):
    def __init__(self, world):
        super().__init__()
        self._world = world

    def time(self):
        return self._world.now

    monotonic = time

    def sleep(self, seconds):
        if self.stopping:
            raise Stopped
        self._world.pass_time(max(seconds, 0))

    def sleep_regardless(self, seconds):
        self._world.pass_time(max(seconds, 1))


def _call_to(system):
    def decorate(method):
        def call(self, *arguments, **options):
            return self.world.call(system, lambda: method(self.world, *arguments, **options))

        return call

    return decorate


def _fenced(method):
    @_call_to("zookeeper")
    def write(world, lease, *arguments):
        if lease != world.fence:
            raise FencedError("this process has lost its lock")
        return method(world, *arguments)

    return write


def _require_alive(world):
    if world.status == "killed":
        raise TopologyGoneError("gone")


def _require_steady(world):
    if world.now < world.locked_until:
        world.pass_time(15)
        raise NimbusError("it did not answer")
    _require_alive(world)
    if world.status == "rebalancing":
        raise NimbusError("it is rebalancing")


@dataclass
class _Nimbus:
    world: World

    def require_control(self, name):
        """It is not secured."""

    def login_secs_left(self):
        return float("inf")

    @_call_to("nimbus")
    def status(world, topology_id):
        return world.status

    @_call_to("nimbus")
    def conf(world, topology_id):
        _require_alive(world)
        return world.conf

    @_call_to("nimbus")
    def info(world, topology_id):
        _require_alive(world)
        uptime_secs = world.is_ready * (world.now - world.started_at)
        executors = [
            SimpleNamespace(first_task=executor.first_task, uptime_secs=uptime_secs, counts=None)
            for executor in world.topology.executors
        ]
        return SimpleNamespace(workers=by_slot(world.layout), executors=executors)

    @_call_to("nimbus")
    def deactivate(world, name):
        world.queued_pauses += world.now < world.locked_until
        _require_steady(world)
        world.status = "inactive"

    @_call_to("nimbus")
    def activate(world, name):
        _require_steady(world)
        world.early_activations += not world.is_ready
        world.status = "active"

    @_call_to("nimbus")
    def rebalance(world, name, wait_secs, conf):
        _require_steady(world)
        world.rebalance(2, conf)


@dataclass
class _Store:
    world: World

    @property
    def move_lock(self):
        return self

    def try_take(self, actor):
        return self.world.take_lock()

    def release(self):
        pass

    @_call_to("zookeeper")
    def holds(world, lease):
        return lease == world.fence

    @_call_to("zookeeper")
    def cluster(world):
        state = world.topology.model_copy(update={"workers": world.layout})
        return SimpleNamespace(
            time_ms=round(world.round_at * 1000),
            round_secs=ROUND_SECS,
            hosts={node.host: node.host for node in _CLUSTER.nodes},
            topologies=[state],
            topology=lambda topology_id: state,
        )

    @_call_to("zookeeper")
    def samples(world, topology_id):
        return world.samples(), []

    @_call_to("zookeeper")
    def receipt(world, topology_id):
        return world.receipt

    @_call_to("zookeeper")
    def unfinished_moves(world):
        return [] if world.record in (None, GARBAGE) else [world.record]

    @_call_to("zookeeper")
    def unreadable(world):
        node = f"moves/{world.topology.id}"
        return [Unreadable(f"/hgp/{node}", "garbage", node)] if world.record is GARBAGE else []

    @_call_to("zookeeper")
    def history(world):
        return list(world.history.values())

    @_call_to("zookeeper")
    def rollback_wanted_by(world):
        return None

    @_fenced
    def place_order(world, order):
        world.order = order

    @_fenced
    def withdraw_order(world, topology_id):
        world.order = None

    @_fenced
    def record_move(world, move):
        world.record, world.recorded_at = move, world.now

    @_fenced
    def set_aside(world, fault, replacement=None):
        world.record, world.recorded_at = replacement, world.now
        return "/hgp/unreadable/copy"

    @_fenced
    def clear_move(world, topology_id):
        world.record = None

    @_fenced
    def archive_move(world, move):
        world.history[move.id] = move


class _Link(ClusterLink):
    def observer(self):
        world = self.store.world

        def watch(seconds, only):
            self.clock.sleep(seconds)
            return world.call("nimbus", lambda: world.snapshot(measured=True))

        def look(only=None):
            return world.call("nimbus", lambda: world.snapshot(measured=False))

        return SimpleNamespace(watch=watch, look=look)


def swap(world, link):
    """A move that trades an executor between two workers, which get new ports."""
    one, other, kept = world.layout
    after = (
        one.model_copy(
            update={"port": one.port + 1, "executors": (other.executors[0], one.executors[1])}
        ),
        other.model_copy(
            update={"port": other.port + 1, "executors": (one.executors[0], other.executors[1])}
        ),
        kept,
    )
    proposal = Proposal.unchanged(world.topology).model_copy(update={"after": after})
    return for_proposal(link, world.snapshot(measured=True), proposal, "a test")
