from contextlib import contextmanager

from hgp_storm.store.codec import escape


@contextmanager
def as_if_moving(store, topology_id):
    """A move, as far as the hook can tell."""
    session, path = store.session, f"moves/{escape(topology_id)}"
    session.ensure(path, session.acl("moves"))
    try:
        yield
    finally:
        session.delete_all([path])
