"""Profiles, for the terminal."""

from collections.abc import Sequence

from hgp_cli.terminal import print_table, say, when
from hgp_storm.model.profile import Profile
from hgp_storm.wording import plural


def print_profiles(profiles: Sequence[Profile]) -> None:
    if not profiles:
        say("No profiles so far.")
        return
    print_table(
        ["Topology", "Last stored", "Usual tuples/s", "Peak tuples/s", "Peak cores"],
        (
            [
                profile.name,
                when(profile.stored_at),
                f"{profile.usual.data_rate:,.0f}",
                f"{profile.peak.data_rate:,.0f}",
                f"{sum(profile.peak.cpu.values()):.2f}",
            ]
            for profile in profiles
        ),
        text_columns=2,
    )


def print_profile(profile: Profile) -> None:
    usual, peak = profile.usual, profile.peak
    say(f"{profile.name}: {plural(profile.windows, 'window')}, until {when(usual.at)}", "bold")
    say(f"The peak was at {when(peak.at)}.")
    say()
    rates = [{stream.key: stream.rate for stream in each.streams} for each in (usual, peak)]
    print_table(
        ["From", "Stream", "To", "Usual tuples/s", "At the peak"],
        (
            [*key, *(f"{each[key]:,.0f}" if key in each else "–" for each in rates)]
            for key in rates[0] | rates[1]
            if any(each.get(key) for each in rates)
        ),
        text_columns=3,
    )
    say()
    print_table(
        ["Component", "Usual cores", "At the peak"],
        (
            [name, *(f"{cpu[name]:.2f}" if name in cpu else "–" for cpu in (usual.cpu, peak.cpu))]
            for name in usual.cpu | peak.cpu
        ),
        text_columns=1,
    )
