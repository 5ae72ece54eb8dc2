"""Advice, for the terminal."""

from hgp_cli.terminal import print_table, say
from hgp_storm.advising import wording
from hgp_storm.model.advice import Advice


def print_advice(advice: Advice) -> None:
    for entry in advice.topologies:
        say(f"{entry.name}: {wording.headline(entry)}", "bold")
        for sentence in wording.findings(entry, advice.traffic):
            say(f"  {sentence}")
        if entry.needs:
            print_table(wording.COLUMNS, wording.rows(entry.needs), text_columns=1)
        if entry.command:
            say(f"  Run: {entry.command}")
        for note in entry.notes:
            say(f"  Note: {note}", "yellow")
        say()
    if not advice.topologies:
        say("No topology is running.")
    for sentence in wording.on_survival(advice):
        say(sentence)
