"""A real Prometheus on loopback, with hgp's alert rules."""

import json
import re
import subprocess
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode, urlsplit
from urllib.request import urlopen

import psutil
import yaml

from tests.support.waiting import wait_until

MONITORING = Path(__file__).parents[2] / "monitoring"
RULES = MONITORING / "prometheus" / "alerts.yaml"
DASHBOARD = json.loads((MONITORING / "grafana" / "dashboard.json").read_text(encoding="utf-8"))


def dashboard_queries(topology):
    """Each panel's and annotation's query, with the variables filled in as Grafana would."""
    values = {"$topology": topology, "$__range": "1m", "$__rate_interval": "1m"}
    targets = [target for panel in DASHBOARD["panels"] for target in panel.get("targets", ())]
    return [
        re.sub(r"\$\w+", lambda variable: values[variable[0]], target["expr"])
        for target in targets + DASHBOARD["annotations"]["list"]
    ]


class Prometheus:
    def __init__(self, port):
        self.port = port

    def api(self, path, **parameters):
        url = f"http://127.0.0.1:{self.port}/api/v1/{path}?{urlencode(parameters)}"
        with urlopen(url, timeout=10) as response:
            return json.load(response)["data"]

    def query(self, expression):
        return self.api("query", query=expression)["result"]

    def values(self, expression):
        return [float(series["value"][1]) for series in self.query(expression)]


@contextmanager
def scraping(urls, folder):
    """Yields once each of the URLs has been scraped twice, which a rate needs.

    Each target has a label of its own besides `instance`, as service discovery would give it.
    """
    targets = [
        {"targets": [urlsplit(url).netloc], "labels": {"pod": f"hgp-{number}"}}
        for number, url in enumerate(urls)
    ]
    config = {
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": [str(RULES)],
        "scrape_configs": [{"job_name": "hgp", "static_configs": targets}],
    }
    (folder / "prometheus.yaml").write_text(yaml.safe_dump(config))
    command = [
        "prometheus",
        f"--config.file={folder / 'prometheus.yaml'}",
        f"--storage.tsdb.path={folder / 'data'}",
        "--web.listen-address=127.0.0.1:0",
        "--log.level=warn",
    ]
    with subprocess.Popen(command) as process:
        try:
            prometheus = Prometheus(wait_until(lambda: _listening_port(process), what="its port"))
            scraped = "sum_over_time(up[1m]) >= 2"
            wait_until(lambda: len(prometheus.query(scraped)) == len(urls), ignoring=(OSError,))
            yield prometheus
        finally:
            process.kill()


def _listening_port(process):
    connections = psutil.Process(process.pid).net_connections("tcp")
    return next((c.laddr.port for c in connections if c.status == psutil.CONN_LISTEN), None)
