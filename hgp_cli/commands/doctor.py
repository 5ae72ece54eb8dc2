"""`hgp doctor`."""

import sys
from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import config_option, json_option, require_settings
from hgp_cli.terminal import print_json, say
from hgp_storm.doctor import examine

_STYLES = {"ok": "", "warning": "yellow", "failed": "red"}


@click.command()
@config_option
@json_option
def command(config: Path | None, as_json: bool) -> None:
    """Check an installation end to end, and say how to mend it. Exits with 1 if a check fails."""
    checks = []
    with open_link(require_settings(config)) as link:
        for check in examine(link):
            checks.append(check)
            if not as_json:
                say(f"{check.result:8}{check.subject}: {check.finding}", _STYLES[check.result])
                if check.remedy:
                    say(f"{'':8}→ {check.remedy}")
    healthy = all(check.result != "failed" for check in checks)
    if as_json:
        print_json({"ok": healthy, "checks": checks})
    sys.exit(0 if healthy else 1)
