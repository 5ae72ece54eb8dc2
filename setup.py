"""Finds the packages, which live under several roots. All other metadata is in setup.cfg."""

from setuptools import find_packages, setup

ROOTS = {
    "hgp_core": "hgp_core",
    "hgp_storm": "plugin/hgp_storm",
    "hgp_monitoring": "monitoring/hgp_monitoring",
    "hgp_topologies": "topologies/hgp_topologies",
    "hgp_cli": "hgp_cli",
}

setup(
    package_dir=ROOTS,
    packages=[
        *ROOTS,
        *(f"{name}.{inner}" for name, root in ROOTS.items() for inner in find_packages(root)),
    ],
)
