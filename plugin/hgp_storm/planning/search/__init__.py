"""Finding one topology's best layout: choose slots, partition, then polish."""

from hgp_storm.planning.search.driver import Search
from hgp_storm.planning.search.room import Brief, frozen_workers

__all__ = ["Brief", "Search", "frozen_workers"]
