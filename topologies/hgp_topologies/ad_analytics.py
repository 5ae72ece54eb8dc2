"""Ad analytics: a long shuffled front, a filter, then skewed keys and a side branch.

    events → parse → screen → views ⇒ join ⇒ count ⇒ report        → shuffle
                       ⇘ fraud                                      ⇒ by key

Most tuples flow in the front, whose stages have fewer executors than there are workers. Round robin
scatters those stages; a placement that follows the traffic keeps them together.
"""

# ruff: noqa: RUF012 (streamparse demands that `config` be a plain dict)

import itertools
import json
import random
import time
from collections import Counter
from typing import Any

from streamparse import Bolt, Grouping, Stream, Topology, Tuple

from hgp_topologies.latency import LATENCY_FILE, LatencyLog
from hgp_topologies.paced import RATE, PacedSpout

_ADS = range(200)
_ADS_PER_CAMPAIGN = 5
_SUSPECT_STREAM = "suspect"
# Of every hundred events. A fixed mix keeps short measurements steady.
_MIX = {
    ("view", "browser"): 40,
    ("bid", "browser"): 45,
    ("click", "browser"): 10,
    ("click", "bot"): 5,
}


def _make_events(rng: random.Random) -> list[str]:
    popularity = [1 / (1 + ad) for ad in _ADS]  # Zipf's law
    events = [
        {
            "kind": kind,
            "agent": agent,
            "ad": rng.choices(_ADS, popularity)[0],
            "visitor": rng.randrange(1000),
        }
        for kind, agent in Counter(_MIX).elements()
    ]
    rng.shuffle(events)
    return [json.dumps(event) for event in events]


class Events(PacedSpout):
    outputs = ("born", "json")

    def initialize(self, storm_conf: dict[str, Any], context: dict[str, Any]) -> None:
        super().initialize(storm_conf, context)
        self._events = enumerate(itertools.cycle(_make_events(random.Random(self.task_id))))

    def emit_next(self) -> None:
        number, event = next(self._events)
        self.emit_numbered([time.time(), event], number)


class Parse(Bolt):
    outputs = ("born", "kind", "ad", "visitor", "agent")

    def process(self, tup: Tuple) -> None:
        event = json.loads(tup.values.json)
        self.emit([tup.values.born, event["kind"], event["ad"], event["visitor"], event["agent"]])


class Screen(Bolt):
    """Sends what bots did down a side branch."""

    outputs = (Stream(["born", "kind", "ad"]), Stream(["visitor"], name=_SUSPECT_STREAM))

    def process(self, tup: Tuple) -> None:
        event = tup.values
        if event.agent == "bot":
            self.emit([event.visitor], stream=_SUSPECT_STREAM)
        else:
            self.emit([event.born, event.kind, event.ad])


class Views(Bolt):
    outputs = ("born", "ad")

    def process(self, tup: Tuple) -> None:
        if tup.values.kind == "view":
            self.emit([tup.values.born, tup.values.ad])


class Join(Bolt):
    outputs = ("born", "campaign")

    def process(self, tup: Tuple) -> None:
        self.emit([tup.values.born, f"campaign-{tup.values.ad // _ADS_PER_CAMPAIGN}"])


class Count(Bolt):
    outputs = ("born", "campaign", "views")

    def initialize(self, storm_conf: dict[str, Any], context: dict[str, Any]) -> None:
        self._views: Counter[str] = Counter()

    def process(self, tup: Tuple) -> None:
        campaign = tup.values.campaign
        self._views[campaign] += 1
        self.emit([tup.values.born, campaign, self._views[campaign]])


class Fraud(Bolt):
    """Logs each suspect once."""

    def initialize(self, storm_conf: dict[str, Any], context: dict[str, Any]) -> None:
        self._known: set[int] = set()

    def process(self, tup: Tuple) -> None:
        if (visitor := tup.values.visitor) not in self._known:
            self._known.add(visitor)
            self.log(f"Visitor {visitor} clicks like a bot")


class Report(Bolt):
    """Stands where a dashboard's store would, and notes how old each view is when it arrives."""

    def initialize(self, storm_conf: dict[str, Any], context: dict[str, Any]) -> None:
        path = storm_conf.get(LATENCY_FILE)
        self._latencies = LatencyLog(path) if path else None

    def process(self, tup: Tuple) -> None:
        if self._latencies:
            self._latencies.note_arrival(tup.values.born)


class AdAnalytics(Topology):
    config = {RATE: 200, "topology.workers": 4, "topology.acker.executors": 0}

    events = Events.spec(par=3)
    parse = Parse.spec(inputs=[events], par=3)
    screen = Screen.spec(inputs=[parse], par=3)
    fraud = Fraud.spec(inputs={screen[_SUSPECT_STREAM]: Grouping.fields("visitor")})
    views = Views.spec(inputs=[screen], par=3)
    join = Join.spec(inputs={views: Grouping.fields("ad")}, par=2)
    count = Count.spec(inputs={join: Grouping.fields("campaign")}, par=2)
    report = Report.spec(inputs={count: Grouping.GLOBAL})
