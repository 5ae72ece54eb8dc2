"""Nodes that hold nothing readable, against a real ZooKeeper."""

import gzip
import random
import re

import pytest
from kazoo.security import make_acl, make_digest_acl

from hgp_storm.errors import FencedError, ZooKeeperError
from hgp_storm.model import Move
from hgp_storm.store import Pause, codec

NOISE = random.Random(0).randbytes(1_040_000)


def move(topology_id):
    return Move(
        id="m", topology_id=topology_id, topology_name="t", requested_workers=1, before=[],
        after=[], reason="", actor="me", started_at=1,
    )  # fmt: skip


def plain(client, path):
    client.create(path, b"junk")
    return b"junk"


def empty(client, path):
    client.create(path, None)
    return b""


def full(client, path):
    client.create(path, NOISE)
    return NOISE


def ephemeral(client, path):
    client.create(path, b"junk", ephemeral=True)
    return b"junk"


def forbidden(client, path):
    client.create(path, b"junk", acl=[make_digest_acl("other", "secret", all=True)])
    return b""


def read_only(client, path):
    client.create(path, b"junk", acl=[make_acl("world", "anyone", read=True)])
    return b"junk"


def with_children(client, path):
    client.create(path, b"junk")
    client.create(f"{path}/child/grandchild", makepath=True)
    return b"junk"


def split(client, path):
    client.create(f"{path}~x~0", NOISE[:900_000])
    client.create(f"{path}~x~1", NOISE[900_000:])
    client.create(path, codec.encode(codec.Parts(parts=2, token="x")))
    return NOISE


def torn(client, path):
    client.create(f"{path}~x~0", b"half")
    client.create(path, codec.encode(codec.Parts(parts=2, token="x")))
    return b"half"


every_damage = pytest.mark.parametrize(
    "damage", [plain, empty, full, ephemeral, forbidden, read_only, with_children, split, torn]
)


@pytest.fixture
def lease(store):
    return store.move_lock.try_take("me")


def bytes_at(client, path):
    data = client.get(path)[0]
    parts = codec.parts_of(data)
    return b"".join(client.get(part)[0] for part in parts.paths(path)) if parts else data


@every_damage
def test_each_is_named_survived_and_set_aside(store, settings, stranger, lease, damage):
    nodes = ["paused", "rollback", "moves/a%2Eb-1-1"]
    contents = [damage(stranger, f"{settings.root}/{node}") for node in nodes]
    store.record_move(lease, move("sound"))
    faults = store.unreadable()
    assert [(f.node, f.topology_id) for f in faults] == list(
        zip(nodes, [None, None, "a.b-1-1"], strict=True)
    )
    assert f"{settings.root}/paused is unreadable: {faults[0].cause}" in store.pause().reason
    assert store.rollback_wanted_by() is None
    assert store.unfinished_moves() == [move("sound")]

    copies = [store.set_aside(lease, fault) for fault in faults]
    assert re.fullmatch(rf"{settings.root}/unreadable/\d{{15}}-moves%2Fa%252Eb-1-1", copies[2])
    assert [bytes_at(stranger, copy) for copy in copies] == contents
    assert store.unreadable() == []
    assert copies[0] in store.pause().reason
    assert store.session.children("moves") == ["sound"]
    assert [name for name in store.session.children("") if "~" in name or name == "rollback"] == []


def test_a_record_can_be_replaced_as_it_is_set_aside(store, settings, stranger, lease):
    plain(stranger, f"{settings.root}/moves/lost")
    (fault,) = store.unreadable()
    store.set_aside(lease, fault, move("lost"))
    assert (store.unreadable(), store.unfinished_moves()) == ([], [move("lost")])


@every_damage
def test_each_can_be_written_over_or_cleared(store, settings, stranger, lease, damage):
    damage(stranger, f"{settings.root}/paused")
    store.clear_pause()
    assert store.pause() is None
    for node in ("paused", "rollback"):
        damage(stranger, f"{settings.root}/{node}")
    store.set_pause(Pause(since=1, actor="me"))
    store.want_rollback("me")
    stranger.stop()
    assert (store.pause().actor, store.rollback_wanted_by()) == ("me", "me")


def test_a_pause_that_cannot_be_deleted_is_not_called_cleared(store, settings, stranger, lease):
    with_children(stranger, f"{settings.root}/paused")
    stranger.set_acls(f"{settings.root}/paused", [make_digest_acl("other", "secret", all=True)])
    with pytest.raises(ZooKeeperError, match=r"cannot delete .*/paused"):
        store.clear_pause()


def test_the_record_of_another_topology_is_unreadable(store, settings, stranger, lease):
    stranger.create(f"{settings.root}/moves/one", codec.encode(move("other")))
    assert store.unfinished_moves() == []
    assert [fault.topology_id for fault in store.unreadable()] == ["one"]


def test_an_unreadable_receipt_is_none_and_warned_of_once(store, settings, stranger, caplog):
    stranger.create(f"{settings.root}/outcomes/t", gzip.compress(b"{}"), makepath=True)
    assert [store.receipt("t"), store.receipt("t")] == [None, None]
    assert caplog.text.count("outcomes/t is unreadable") == 1


def test_a_node_stays_if_it_was_mended_or_the_lock_is_lost(store, settings, stranger, lease):
    for name in ("mended", "other"):
        plain(stranger, f"{settings.root}/moves/{name}")
    mended, other = store.unreadable()
    store.record_move(lease, move("mended"))
    with pytest.raises(ZooKeeperError, match="has changed"):
        store.set_aside(lease, mended)
    store.move_lock.release()
    with pytest.raises(FencedError):
        store.set_aside(lease, other)
    assert store.session.children("moves") == ["mended", "other"]
    assert store.session.children("unreadable") == []


def test_only_the_newest_twenty_are_kept(store, settings, stranger, lease):
    for number in range(23):
        plain(stranger, f"{settings.root}/moves/{number:02d}")
    copies = [store.set_aside(lease, fault).rpartition("/")[2] for fault in store.unreadable()]
    assert store.session.children("unreadable") == copies[3:]
