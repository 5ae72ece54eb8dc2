"""Plans one pickled snapshot with whichever hgp is on the path, and prints the result as JSON."""

import json
import pickle
import sys
import time
from pathlib import Path

from hgp_storm.model import Snapshot
from hgp_storm.planning import make_plan
from hgp_storm.settings import PlanningSettings, Settings


def settings_without_spread() -> Settings:
    """The release has no such rule."""
    known = {"max_node_share"} & PlanningSettings.model_fields.keys()
    return Settings(planning=dict.fromkeys(known, 1))


def _memory_mb(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def main(warm_up: str, measured: str) -> None:
    settings = settings_without_spread()
    small, snapshot = (
        Snapshot.model_validate(pickle.loads(Path(name).read_bytes()))
        for name in (warm_up, measured)
    )
    make_plan(small, settings)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    held_mb, began = _memory_mb("VmRSS"), time.process_time()
    plan = make_plan(snapshot, settings, capped=False)
    result = {
        "seconds": time.process_time() - began,
        "memory_mb": _memory_mb("VmHWM") - held_mb,
        "layouts": [[worker.model_dump() for worker in p.after] for p in plan.proposals],
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
