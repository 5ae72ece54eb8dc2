"""Following the hook's samples of one topology while it is moved."""

from hgp_storm.link import ClusterLink
from hgp_storm.model import Layout
from hgp_storm.observing.window import Window, WorkerSamples


class SampleFollower:
    def __init__(self, link: ClusterLink, topology_id: str) -> None:
        self._link = link
        self._topology_id = topology_id
        self.window = Window()

    def read(self) -> None:
        samples, _ = self._link.store.samples(self._topology_id)
        self.window.add(samples, self._link.clock.monotonic())

    def tracks(self, layout: Layout) -> list[WorkerSamples]:
        """Of those workers that have been seen to report at all."""
        return [*filter(None, (self.window.live_track(self._topology_id, w) for w in layout))]

    def reporting(self, layout: Layout) -> list[WorkerSamples]:
        return [track for track in self.tracks(layout) if not self.window.fell_silent(track)]
