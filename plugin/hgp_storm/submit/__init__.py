"""Submits topologies: streamparse ones over Thrift, Java ones as `storm jar` would."""

from hgp_storm.submit.java import submit_java
from hgp_storm.submit.python import submit_python
from hgp_storm.submit.waiting import wait_until_running

__all__ = ["submit_java", "submit_python", "wait_until_running"]
