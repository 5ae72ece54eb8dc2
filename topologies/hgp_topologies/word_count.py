"""Word count, acked: sentences → split → count."""

# ruff: noqa: RUF012 (streamparse demands that `config` be a plain dict)

import itertools
from collections import Counter
from typing import Any

from streamparse import Bolt, Grouping, Topology, Tuple

from hgp_topologies.paced import RATE, PacedSpout

_SENTENCES = (
    "the river carries the snow to the sea",
    "a storm gathers over the hills",
    "the sea gives the rain back to the hills",
    "every stream finds a river",
    "snow falls where the storm rests",
)


class Sentences(PacedSpout):
    outputs = ("sentence",)

    def initialize(self, storm_conf: dict[str, Any], context: dict[str, Any]) -> None:
        super().initialize(storm_conf, context)
        self._sentences = enumerate(itertools.cycle(_SENTENCES))

    def emit_next(self) -> None:
        number, sentence = next(self._sentences)
        self.emit_numbered([sentence], number)


class Split(Bolt):
    outputs = ("word",)

    def process(self, tup: Tuple) -> None:
        for word in tup.values.sentence.split():
            self.emit([word])


class Count(Bolt):
    outputs = ("word", "total")

    def initialize(self, storm_conf: dict[str, Any], context: dict[str, Any]) -> None:
        self._totals: Counter[str] = Counter()

    def process(self, tup: Tuple) -> None:
        word = tup.values.word
        self._totals[word] += 1
        self.emit([word, self._totals[word]])


class WordCount(Topology):
    config = {RATE: 20, "topology.workers": 2}

    sentences = Sentences.spec(par=1)
    split = Split.spec(inputs=[sentences], par=2)
    count = Count.spec(inputs={split: Grouping.fields("word")}, par=2)
