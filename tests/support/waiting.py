import time


def wait_until(condition, timeout=60, *, what=None, ignoring=(), every=0.1):
    """Poll `condition` until it returns something true, and return that.

    Exceptions of the types in `ignoring` count as "not yet".
    """
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    while True:
        try:
            if last := condition():
                return last
        except ignoring as error:
            last = error
        if time.monotonic() > deadline:
            code = getattr(condition, "__code__", None)
            what = what or (f"{code.co_filename}:{code.co_firstlineno}" if code else condition)
            raise AssertionError(f"Waited {timeout} s for {what}; last saw {last!r}")
        time.sleep(every)
