"""`hgp jar`."""

from pathlib import Path

import click

from hgp_cli.options import FILE, json_option
from hgp_cli.storm_options import storm_version_option
from hgp_cli.terminal import print_json, report_step
from hgp_core import write_atomically
from hgp_storm.jar import HOOK_CLASS, SCHEDULER_CLASS, build_jar, find_storm
from hgp_storm.jar.class_archive import build_class_archive

_INSTRUCTIONS = """\
# Built {jar} for Storm {version}.
# Copy it into extlib/ on every Nimbus and every supervisor first: a worker without it crashes.
# Then set these keys in storm.yaml on every Nimbus, and restart Nimbus.

storm.scheduler: "{scheduler}"

# If the file lists hooks already, add this one to that list.
topology.auto.task.hooks: ["{hook}"]

# The scheduler of whatever hgp has not moved. If you use the ResourceAwareScheduler now,
# write "resource-aware". For any other scheduler, write its class.
hgp.scheduler.fallback: "default"

# On a shared ZooKeeper, also name the secret files now: see docs/security.md.
hgp.zookeeper.root: "/hgp"
"""
_SHARING = """
# The archive suits this JDK and these jars only, so build it on each supervisor. Add this option
# to worker.childopts there, and to topology.worker.logwriter.childopts on Nimbus:
#   -XX:SharedArchiveFile={file}
"""


@click.command()
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="storm-hgp.jar",
    show_default=True,
    help="The file to write, or a folder such as Storm's extlib/.",
)
@click.option(
    "--class-archive",
    type=FILE,
    help="Also write a class-data archive, with which this host's workers start sooner.",
)
@storm_version_option
@json_option
def command(
    out: Path, class_archive: Path | None, storm_version: str | None, as_json: bool
) -> None:
    """Build the scheduler and the hook for your Storm, and print the storm.yaml lines."""
    storm = find_storm(storm_version, report_step)
    built = build_jar(storm, report_step)
    jar = (out / built.name if out.is_dir() else out).absolute()
    write_atomically(jar, built.read_bytes())
    if class_archive:
        class_archive = class_archive.absolute()
        write_atomically(class_archive, build_class_archive(storm, report_step).read_bytes())
    if as_json:
        lines = {"storm.scheduler": SCHEDULER_CLASS, "topology.auto.task.hooks": [HOOK_CLASS]}
        result = {"jar": str(jar), "storm_version": storm.version, "storm_yaml": lines}
        print_json(result | ({"class_archive": str(class_archive)} if class_archive else {}))
    else:
        text = _INSTRUCTIONS.format(
            jar=jar, version=storm.version, scheduler=SCHEDULER_CLASS, hook=HOOK_CLASS
        )
        click.echo(text + (_SHARING.format(file=class_archive) if class_archive else ""), nl=False)
