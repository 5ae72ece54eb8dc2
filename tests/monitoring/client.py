"""Reading from the server as Prometheus or a probe would."""

from urllib.error import HTTPError
from urllib.request import Request, urlopen

from prometheus_client.parser import text_string_to_metric_families


def fetch(url, method="GET", **headers):
    """The response, whatever its status."""
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    try:
        return urlopen(Request(url, method=method, headers=headers), timeout=30)
    except HTTPError as response:
        return response


def text_of(url):
    with fetch(url) as response:
        return response.read().decode()


class Scrape:
    def __init__(self, url):
        self.text = text_of(f"{url}/metrics")
        self.samples = [s for f in text_string_to_metric_families(self.text) for s in f.samples]

    def values(self, name, **labels):
        matches = (s for s in self.samples if labels.items() <= s.labels.items())
        return [sample.value for sample in matches if sample.name == name]
