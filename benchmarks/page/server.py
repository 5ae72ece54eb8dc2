"""Serves a saved round with whichever hgp is on the path. Each line of input is a new round."""

import json
import sys
import time
from pathlib import Path

from hgp_monitoring import serve
from hgp_storm.model import DaemonState, Decision, Plan, Reason, Round, Snapshot


def _decision(saved: dict[str, str]) -> Decision:
    """The release lacks the newer reasons, so it gets a general one with the same sentence."""
    known = saved["reason"] in list(Reason)
    return Decision(**saved | ({} if known else {"reason": Reason.DECLINED}))


def main(folder: Path) -> None:
    snapshot = Snapshot.model_validate_json((folder / "snapshot.json").read_bytes())
    plan = Plan.model_validate_json((folder / "plan.json").read_bytes())
    decisions = tuple(map(_decision, json.loads((folder / "decisions.json").read_bytes())))

    def next_state() -> DaemonState:
        now = time.time()
        latest = Round(snapshot.model_copy(update={"taken_at": now}), plan, decisions, 0.0)
        return DaemonState("dry-run", 120, now, now, latest=latest)

    state = next_state()
    with serve("127.0.0.1:0", lambda: state) as url:
        print(url, flush=True)
        for _ in sys.stdin:
            state = next_state()
            print(url, flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
