"""Streams that Java would not write. Those that it does are read in submit/test_java.py."""

import contextlib
import random

import pytest

from hgp_storm.nimbus.serialized import UnreadableError, read_object
from hgp_storm.nimbus.state import memory_state

MAGIC, NULL = b"\xac\xed\x00\x05", b"\x70"
FIRST_CLASS = b"\x71\x00\x7e\x00\x00"


def text(string):
    return len(string).to_bytes(2, "big") + string.encode()


def description(name, *fields):
    declared = b"".join(b"L" + text(field) + b"\x74" + text("Lx;") for field in fields)
    count = len(fields).to_bytes(2, "big")
    return b"\x72" + text(name) + bytes(8) + b"\x02" + count + declared + b"\x78" + NULL


def array(length):
    return MAGIC + b"\x75" + description("[Lx;") + length.to_bytes(4, "big")


TRIDENT_BOLT = description("org.apache.storm.trident.topology.TridentBoltExecutor", "bolt")
OWN_BOLT = MAGIC + b"\x73" + TRIDENT_BOLT + b"\x73" + description("example.Bolt")


def test_fields_lead_to_the_classes_of_their_values():
    assert read_object(OWN_BOLT)["bolt"].class_name == "example.Bolt"


@pytest.mark.parametrize(
    ("serialized", "cause"),
    [
        (b"{}", "not a serialized"),
        (MAGIC + FIRST_CLASS, "reference to nothing"),
        (array(2**31), "cut short"),
        (array(2**31) + NULL * 10**6, "too many parts"),
        (array(1) + (b"\x75" + FIRST_CLASS + b"\0\0\0\1") * 10**4, "nested too deeply"),
        (MAGIC + b"\x73" + description("x", "next") + (b"\x73" + FIRST_CLASS) * 10**4, "too deep"),
    ],
    ids=["other", "dangling", "short", "wide", "deep arrays", "deep objects"],
)
def test_what_is_malformed_or_endless_is_refused(serialized, cause):
    with pytest.raises(UnreadableError, match=cause):
        read_object(serialized)


def test_damage_raises_no_other_error():
    rng = random.Random(0)
    for _ in range(3000):
        damaged = bytearray(OWN_BOLT)
        damaged[rng.randrange(len(damaged))] = rng.choice([*range(0x70, 0x7F), 0, 1, 4, 255])
        with contextlib.suppress(UnreadableError):
            assert read_object(bytes(damaged)).class_name is not None


@pytest.mark.parametrize("code", [OWN_BOLT, OWN_BOLT[:-3]], ids=["unknown", "unreadable"])
def test_a_trident_bolt_that_is_not_understood_holds_state(code):
    assert memory_state(code, None) == "trident_state"
