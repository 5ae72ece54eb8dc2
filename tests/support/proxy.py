import contextlib
import socket
import threading

from hgp_storm.settings import split_address


class Proxy:
    """Forwards a loopback port to `target`. While it is cut, it swallows everything."""

    def __init__(self, target):
        self._target = split_address(target)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._sockets = []
        self._is_cut = False

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *error):
        self._hang_up([self._listener, *self._sockets])

    def cut(self):
        self._is_cut = True

    def mend(self):
        self._hang_up(list(self._sockets))
        self._is_cut = False

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                far = socket.create_connection(self._target)
                self._sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._forward, args=ends, daemon=True).start()

    def _forward(self, source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if not self._is_cut:
                    sink.sendall(data)
        if not self._is_cut:
            self._hang_up([source, sink])

    @staticmethod
    def _hang_up(sockets):
        for each in sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()
