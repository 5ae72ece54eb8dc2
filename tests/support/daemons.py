"""`hgp daemon` as a process of its own. Run as a module, it is one that halts at a chosen step."""

import os
import re
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

from tests.support.waiting import wait_until


def program(halt=None):
    """With `halt=(step, signal)`, hgp signals itself as soon as it has recorded that step."""
    module = [__name__, halt[0], str(halt[1].value)] if halt else ["hgp_cli"]
    return [sys.executable, "-m", *module]


class RunningDaemon:
    def __init__(self, config, log, *options, halt=None):
        arguments = ["daemon", "--config", config, "--listen", "127.0.0.1:0", "--window", "3"]
        self._log = log
        with log.open("w") as stream:
            self.process = subprocess.Popen(
                [*program(halt), *arguments, *options],
                cwd=Path(__file__).parents[2],
                stdout=stream,
                stderr=stream,
            )

    @property
    def log(self):
        return self._log.read_text()

    def says(self, pattern, timeout=180):
        return wait_until(lambda: re.search(pattern, self.log), timeout, what=repr(pattern))

    def get(self, route):
        url = self.says(r"Serving (\S+)")[1]
        with urllib.request.urlopen(url + route, timeout=30) as response:
            return response.read().decode()

    def stop(self):
        """Returns the exit code."""
        self.process.terminate()
        return self.process.wait(timeout=60)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.wait()
        print(self.log, file=sys.stderr)
        assert "Traceback" not in self.log


def _run_and_halt(step, signal_number):
    from hgp_cli.main import main
    from hgp_storm.moving.recording import MoveRecorder

    enter = MoveRecorder.enter

    def enter_and_halt(recorder, move, entered, **options):
        move = enter(recorder, move, entered, **options)
        if entered == step:
            MoveRecorder.enter = enter
            print("halting", flush=True)
            os.kill(os.getpid(), signal.Signals(signal_number))
        return move

    MoveRecorder.enter = enter_and_halt
    main()


if __name__ == "__main__":
    _run_and_halt(sys.argv.pop(1), int(sys.argv.pop(1)))
