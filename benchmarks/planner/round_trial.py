"""Runs `benchmarks.round` of whichever hgp is on the path, and prints its round's CPU seconds."""

import time
from functools import partial
from unittest.mock import patch

from benchmarks.round import __main__ as benchmark
from hgp_storm.model import Round
from hgp_storm.settings import PlanningSettings, Settings


def main() -> None:
    # The release has another name for it.
    names = vars(benchmark)
    loop_class = names.get("RoundLoop") or names["Rounds"]
    method = "run_once" if hasattr(loop_class, "run_once") else "turn"
    run_once, seconds = getattr(loop_class, method), []

    def timed(loop: object) -> Round:
        began = time.process_time()
        latest = run_once(loop)
        seconds.append(time.process_time() - began)
        return latest

    no_spread = dict.fromkeys({"max_node_share"} & PlanningSettings.model_fields.keys(), 1)
    with (
        patch.object(loop_class, method, timed),
        patch.object(benchmark, "Settings", partial(Settings, planning=no_spread)),
    ):
        benchmark.main(standalone_mode=False)
    print(seconds[-1])


if __name__ == "__main__":
    main()
