"""Finding one topology's best layout: choose slots, partition, then polish."""

from hgp_storm.planning.search.driver import Search
from hgp_storm.planning.search.room import THREAD_CORES, Brief, Room

__all__ = ["THREAD_CORES", "Brief", "Room", "Search"]
