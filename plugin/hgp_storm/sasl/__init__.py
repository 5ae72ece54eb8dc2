"""Logging in to Nimbus and ZooKeeper, with Kerberos or with a password."""

from hgp_storm.sasl.login import Exchange, Login, LoginError
from hgp_storm.sasl.mechanisms import login_for

__all__ = ["Exchange", "Login", "LoginError", "login_for"]
