"""Who may do what under hgp's root. Workers run users' code, so they may write only samples."""

from pathlib import Path

from kazoo.security import ACL, OPEN_ACL_UNSAFE, make_digest_acl

from hgp_storm.settings import ZooKeeperSettings, read_secret

FOLDERS = (
    "plans", "outcomes", "samples", "moves", "history", "cores", "hardware", "daemons", "locks",
    "fences", "unreadable", "steering", "steering-history", "profiles", "layouts", "cordons",
)  # fmt: skip

_HOOK_RIGHTS = {"samples": ("read", "create", "delete"), "moves": ("read",), "steering": ("read",)}


class Access:
    def __init__(self, settings: ZooKeeperSettings) -> None:
        self._own = list(OPEN_ACL_UNSAFE)
        self._hook: dict[str, ACL] = {}
        if settings.secret_file:
            self._own = [_grant(settings.secret_file, ("all",))]
        if hook_file := settings.hook_secret_file:
            self._hook = {name: _grant(hook_file, rights) for name, rights in _HOOK_RIGHTS.items()}

    def acl(self, path: str) -> list[ACL]:
        hook = self._hook.get(path.partition("/")[0])
        return [*self._own, hook] if hook else self._own


def _grant(secret_file: Path, rights: tuple[str, ...]) -> ACL:
    user, _, password = read_secret(secret_file).partition(":")
    return make_digest_acl(user, password, **dict.fromkeys(rights, True))
