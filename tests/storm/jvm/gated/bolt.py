"""The python bolt of Gated.java. Files in the folder that it is given make it misbehave."""

import sys
import time
from pathlib import Path

from pystorm import Bolt

BURN_SECS = 0.5


class Relay(Bolt):
    auto_ack = False
    auto_anchor = False

    def initialize(self, storm_conf, context):
        self.folder = Path(sys.argv[1])
        self.batch = []

    def process(self, tup):
        if (self.folder / "batch-python").exists():
            self.batch.append(tup)
        elif (self.folder / "stall-python").exists():
            self.ack(tup)  # first, so that nothing but the process itself shows the stall
            while (self.folder / "stall-python").exists():
                time.sleep(0.02)
            self.emit(tup.values)
        else:
            for held in (*self.batch, tup):
                self.relay(held)
            self.batch.clear()

    def relay(self, tup):
        if (self.folder / "burn-python").exists():
            start = time.process_time()
            while time.process_time() - start < BURN_SECS:
                pass
        self.emit(tup.values, anchors=[tup])
        self.ack(tup)


if __name__ == "__main__":
    Relay().run()
