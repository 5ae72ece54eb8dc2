"""The errors that hgp raises on purpose. Each message is fit to show to a user as it is."""


class HgpError(Exception):
    """The root of every error that hgp raises on purpose."""


class InputError(HgpError, ValueError):
    """A file or an argument is malformed, or past a stated limit of size."""


class InfeasibleError(HgpError):
    """No placement can exist; the message gives the proof."""


class NoPlacementFoundError(HgpError):
    """The search found no placement, though one may exist."""


class UnsupportedError(HgpError):
    """The request is valid, but the chosen engine or installation cannot serve it."""
