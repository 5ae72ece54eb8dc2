"""Adding a measured window to a profile."""

from collections import Counter
from collections.abc import Iterable, Mapping

from hgp_storm.model import Measurement, Steering, Stream, StreamFlow, Topology, is_system
from hgp_storm.model.profile import (
    MOST_COMPONENTS,
    MOST_STEERED_EXECUTORS,
    MOST_STREAMS,
    PEAK_DAYS,
    LastShares,
    Profile,
    StreamSummary,
    TrafficSummary,
)
from hgp_storm.profiles.pairs import StreamPairs

_DAY_SECS = 24 * 3600.0
_LIFE_SECS = 30 * _DAY_SECS
_MOST_PROFILES = 1000


def is_data(stream: Stream) -> bool:
    return not any(map(is_system, (stream.source, stream.name, stream.target)))


def data_rate(measurement: Measurement) -> float:
    return sum(sum(flow.rates) for flow in measurement.flows if is_data(flow.stream))


def summarise(topology: Topology, at: float) -> TrafficSummary:
    """Streams that carried nothing are listed too, since that tells them from new ones."""
    measured, pairs = topology.measurement, StreamPairs(topology)
    assert measured
    silent = {s: StreamFlow(stream=s, senders=(), receivers=(), rates=()) for s in topology.streams}
    streams = (
        StreamSummary(
            **stream.model_dump(exclude={"grouping"}),
            rate=sum(flow.rates) / pairs.copies(stream),
            same_key=pairs.same_key_share(flow),
            tuple_bytes=flow.tuple_bytes,
        )
        for stream, flow in (silent | {flow.stream: flow for flow in measured.flows}).items()
    )
    cpu = {
        name: sum(measured.cpu[executor.first_task] for executor in executors)
        for name, executors in pairs.executors.items()
    }
    return TrafficSummary(
        at=at,
        data_rate=data_rate(measured),
        streams=tuple(sorted(streams, key=lambda stream: -stream.rate)[:MOST_STREAMS]),
        cpu=dict(Counter(cpu).most_common(MOST_COMPONENTS)),
    )


def learn(
    earlier: Profile | None, topology: Topology, at: float, steering: Steering | None = None
) -> Profile:
    """The usual traffic is the mean of about a day. `steering` has the shares in force."""
    assert topology.measurement
    window, shares = summarise(topology, at), None
    if steering and len(topology.executors) <= MOST_STEERED_EXECUTORS:
        shares = LastShares(workers=tuple(w.executors for w in topology.workers), steering=steering)
    windows = 1 + (earlier.windows if earlier else 0)
    weight = min(max(1 / windows, topology.measurement.seconds / _DAY_SECS), 1.0)
    return Profile(
        name=topology.name,
        stored_at=at,
        windows=windows,
        usual=_blend(earlier.usual, window, weight) if earlier else window,
        peaks=_busiest_by_day((*(earlier.peaks if earlier else ()), window), at),
        shares=shares,
    )


def expired(stored_at: Mapping[str, float], now: float) -> list[str]:
    """Given when each profile was last written: those that are too old, or too many."""
    newest_first = sorted(stored_at, key=lambda name: -stored_at[name])
    return [
        name
        for rank, name in enumerate(newest_first)
        if rank >= _MOST_PROFILES or now - stored_at[name] > _LIFE_SECS
    ]


def _blend(usual: TrafficSummary, window: TrafficSummary, weight: float) -> TrafficSummary:
    """What the topology no longer has is dropped."""

    def mean(old: float | None, new: float) -> float:
        return new if old is None else old + weight * (new - old)

    def blended(new: StreamSummary) -> StreamSummary:
        old = known.get(new.key, new)
        same_key = old.same_key if new.same_key is None else mean(old.same_key, new.same_key)
        return new.model_copy(update={"rate": mean(old.rate, new.rate), "same_key": same_key})

    known = {stream.key: stream for stream in usual.streams}
    return TrafficSummary(
        at=window.at,
        data_rate=mean(usual.data_rate, window.data_rate),
        streams=tuple(map(blended, window.streams)),
        cpu={name: mean(usual.cpu.get(name), cores) for name, cores in window.cpu.items()},
    )


def _busiest_by_day(windows: Iterable[TrafficSummary], now: float) -> tuple[TrafficSummary, ...]:
    today = now // _DAY_SECS
    by_day = {w.at // _DAY_SECS: w for w in sorted(windows, key=lambda window: window.data_rate)}
    return tuple(by_day[day] for day in sorted(by_day) if today - PEAK_DAYS <= day <= today)
