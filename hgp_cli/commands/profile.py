"""`hgp profile`."""

from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import FILE, config_option, json_option, require_settings
from hgp_cli.terminal import inert, print_json, say
from hgp_cli.views.profile import print_profile, print_profiles
from hgp_core import InputError
from hgp_storm.link import ClusterLink
from hgp_storm.model.files import load, save
from hgp_storm.model.profile import Profile
from hgp_storm.wording import suggestion


@click.command()
@click.argument("name", required=False)
@config_option
@click.option("--save", "out", type=FILE, help="Save the profile to a file.")
@click.option("--load", "source", type=FILE, help="Replace it with a saved one, of any name.")
@click.option("--forget", is_flag=True, help="Delete it, and the last layout of that name.")
@json_option
def command(
    name: str | None,
    config: Path | None,
    out: Path | None,
    source: Path | None,
    forget: bool,
    as_json: bool,
) -> None:
    """Show what hgp remembers of the topology NAME, or list all profiles.

    A daemon that is no dry run keeps a profile of each topology's traffic. When a topology of that
    name is submitted or resized, it is placed from the profile.
    """
    actions = sum(map(bool, (out, source, forget)))
    if actions > 1:
        raise click.UsageError("Give one of --save, --load and --forget.")
    if actions and not name:
        raise click.UsageError("Name the topology.")
    loaded = load(Profile, source) if source else None
    with open_link(require_settings(config)) as link:
        if not name:
            profiles = list(link.store.profiles().values())
            print_json({"profiles": profiles}) if as_json else print_profiles(profiles)
            return
        if forget:
            _forget(link, name, as_json)
            return
        if loaded:
            renamed = {"name": name, "stored_at": link.clock.time()}
            link.store.save_profile(loaded.model_copy(update=renamed))
        if (profile := link.store.profiles([name]).get(name)) is None:
            raise _unknown(link, name)
    if out:
        save(profile, out)
    print_json(profile) if as_json else print_profile(profile)
    if actions:
        say(f"Saved to {out}." if out else f"Loaded from {source}.", err=True)


def _forget(link: ClusterLink, name: str, as_json: bool) -> None:
    if not link.store.forget_name(name):
        raise _unknown(link, name)
    if as_json:
        print_json({"forgotten": name})
    else:
        say(f"Forgot {name}. If it is running, hgp learns it anew.")


def _unknown(link: ClusterLink, name: str) -> InputError:
    hint = suggestion(name, link.store.profiles()) or (
        " A daemon with --apply or --on-rebalance makes one, once the topology has warmed up."
    )
    return InputError(inert(f"there is no profile of {name!r}.{hint}"))
