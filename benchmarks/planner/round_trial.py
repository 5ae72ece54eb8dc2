"""Runs `benchmarks.round` of whichever hgp is on the path, and prints its round's CPU seconds."""

import time
from functools import partial
from unittest.mock import patch

from benchmarks.round import __main__ as benchmark
from hgp_storm.daemon.round_loop import RoundLoop
from hgp_storm.model import Round
from hgp_storm.settings import PlanningSettings, Settings


def main() -> None:
    run_once, seconds = RoundLoop.run_once, []

    def timed(loop: RoundLoop) -> Round:
        began = time.process_time()
        latest = run_once(loop)
        seconds.append(time.process_time() - began)
        return latest

    no_spread = dict.fromkeys({"max_node_share"} & PlanningSettings.model_fields.keys(), 1)
    with (
        patch.object(RoundLoop, "run_once", timed),
        patch.object(benchmark, "Settings", partial(Settings, planning=no_spread)),
    ):
        benchmark.main(standalone_mode=False)
    print(seconds[-1])


if __name__ == "__main__":
    main()
