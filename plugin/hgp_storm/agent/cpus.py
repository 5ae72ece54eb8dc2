"""Sets of logical CPUs, and Linux's way of writing them: `0-3,8`."""

from collections.abc import Iterable
from itertools import groupby

Cpus = frozenset[int]

MAX_CPUS = 8192


def parse_cpus(text: str) -> Cpus:
    spans = (span.partition("-") for span in text.strip().split(",") if span)
    return frozenset(cpu for low, _, high in spans for cpu in range(int(low), int(high or low) + 1))


def format_cpus(cpus: Iterable[int]) -> str:
    runs = groupby(enumerate(sorted(cpus)), key=lambda pair: pair[1] - pair[0])
    spans = ([cpu for _, cpu in run] for _, run in runs)
    return ",".join(f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans)
