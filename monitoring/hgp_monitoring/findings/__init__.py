"""What is wrong or worth doing, what it wins, what it costs, and the command that does it."""

from hgp_monitoring.findings.finding import Finding, Severity
from hgp_monitoring.findings.hosts import host_findings
from hgp_monitoring.findings.topologies import TopologyFacts, topology_findings

__all__ = ["Finding", "Severity", "TopologyFacts", "host_findings", "topology_findings"]
