"""`hgp agent` as a process of its own."""

import subprocess
import sys

import yaml

from tests.support.waiting import wait_until


class RunningAgent:
    """`settings` is the content of its hgp.yaml. Its saved masks and its log go in `folder`."""

    def __init__(self, folder, settings, *options, launcher=(), **agent_settings):
        # The machine that runs the tests may well be saturated.
        own = {"state_dir": str(folder), "poll_secs": 0.2, "saturation_secs": 3600}
        agent = settings.get("agent", {}) | own | agent_settings
        (config := folder / "agent.yaml").write_text(yaml.safe_dump(settings | {"agent": agent}))
        self._log = folder / "agent.log"
        command = [*launcher, sys.executable, "-m", "hgp_cli", "agent", "--config", config]
        with self._log.open("w") as log:
            self.process = subprocess.Popen([*command, *options], stdout=log, stderr=log)

    def says(self, words):
        wait_until(lambda: words in self._log.read_text(), what=f"{words!r} in {self._log}")

    def stop(self):
        """Returns the exit code."""
        self.process.terminate()
        return self.process.wait(timeout=30)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.wait()
        print(log := self._log.read_text())
        assert "Traceback" not in log
