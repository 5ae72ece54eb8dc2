"""`python -m benchmarks.hook`. Each figure comes from a JVM of its own, which sees one hook."""

import os
import subprocess
import tempfile
from pathlib import Path

import click

from hgp_storm.jar import build_jar, find_jdk, find_storm

_SOURCE = Path(__file__).with_name("HookCost.java")
_CASES = ((8, False), (8, True), (2000, True))
_HOOKS = ("empty", "map", "hgp")
# As in a worker that has run for a while: no page of the heap is new, and the compiler is done.
# Left to the background, it may still be at work after the warm-up.
_WARM_JVM = ("-Xms256m", "-Xmx256m", "-XX:+AlwaysPreTouch", "-Xbatch")


@click.command()
def main() -> None:
    """Print the CPU time a tuple of an empty hook, one that counts in hash maps, and hgp's."""
    storm, jdk = find_storm(), find_jdk()
    with tempfile.TemporaryDirectory() as classes:
        classpath = os.pathsep.join([storm.classpath, str(build_jar(storm)), classes])
        compiler = [str(jdk.javac), "-proc:none", "-cp", classpath, "-d", classes]
        subprocess.run([*compiler, str(_SOURCE)], check=True)
        click.echo("| Targets | Acked | Empty hook | Hash maps | hgp | hgp / hash maps |")
        click.echo("| --- " * 6 + "|")
        for targets, acked in _CASES:
            java = [str(jdk.java), *_WARM_JVM, "-cp", classpath, "HookCost"]
            empty, maps, ours = (_measure([*java, h, str(targets), str(acked)]) for h in _HOOKS)
            click.echo(
                f"| {targets} | {'yes' if acked else 'no'} | {empty:.1f} ns | {maps:.1f} ns "
                f"| {ours:.1f} ns | {ours / maps:.2f} |"
            )


def _measure(command: list[str]) -> float:
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return float(output.splitlines()[-1])


if __name__ == "__main__":
    main()
