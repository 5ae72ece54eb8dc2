"""The entry point. Commands are imported on demand, so that `hgp --help` stays instant."""

import difflib
import importlib
import io
import sys

import click

from hgp_core import HgpError

_SECTIONS = {
    "Try it": {
        "demo": "Show what hgp does, on a real local Storm cluster.",
        "cluster": "Start, inspect or stop a local Storm cluster.",
        "submit": "Submit a streamparse or Java topology.",
    },
    "Install": {
        "jar": "Build the scheduler and the hook, and print the storm.yaml lines.",
        "doctor": "Check an installation, and say how to mend it.",
        "hook": "Add the hook to a running topology.",
    },
    "Look, and change nothing": {
        "snapshot": "Watch the cluster for one window, and save what was seen.",
        "plan": "Propose the best layout. Changes nothing.",
        "advise": "Find each topology's bottleneck, and size it for a traffic.",
        "status": "Show the leader, the latest decisions and any move under way.",
        "history": "List past moves, with their predicted and measured gain.",
    },
    "Place topologies": {
        "steer": "Keep a topology's acks near its spouts. Restarts nothing.",
        "profile": "Show, save, load or forget what is remembered of a topology.",
        "apply": "Make the moves of a saved plan.",
        "daemon": "Observe, plan and decide in rounds. A dry run unless told otherwise.",
        "pause": "Stop every daemon from starting moves.",
        "resume": "Let daemons start moves again.",
        "rollback": "Return a topology to the layout before its last move.",
    },
    "Maintain hosts": {
        "cordon": "Keep new workers off a host or a rack.",
        "drain": "Cordon a host or a rack, and move every worker off it.",
        "uncordon": "Let a host or a rack take workers again.",
    },
    "Sockets and cores": {
        "agent": "Publish this node's hardware, and pin threads to cores.",
        "calibrate": "Measure what a tuple costs at each level.",
    },
    "The partitioner alone": {
        "solve": "Map a graph file on a hierarchy.",
    },
}
COMMANDS = {name: text for section in _SECTIONS.values() for name, text in section.items()}


class LazyGroup(click.Group):
    """Finds the command NAME as `command` in the module `hgp_cli.commands.NAME`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"hgp_cli.commands.{cmd_name}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for title, section in _SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), text) for name, text in section.items()])

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        # Not `hgp_storm.wording.suggestion`: `hgp solve` loads nothing of hgp_storm.
        similar = difflib.get_close_matches(args[0].lower(), COMMANDS, n=1)
        if similar and args[0] not in COMMANDS and not ctx.resilient_parsing:
            ctx.fail(f"No such command {args[0]!r}. Did you mean {similar[0]!r}?")
        return super().resolve_command(ctx, args)


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="storm-hgp", prog_name="hgp")
def hgp() -> None:
    """Place Apache Storm's executors by the traffic between them."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the locale cannot spell must not end the command.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        hgp(prog_name="hgp")
    except HgpError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _fail(message: str) -> None:
    click.echo(f"Error: {message}", err=True)
    sys.exit(1)
