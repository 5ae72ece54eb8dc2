"""The server behind the page's benchmark."""

import json
from urllib.request import urlopen

from benchmarks.page.__main__ import save_round, serving


def test_a_round_is_served_by_an_hgp_that_lacks_one_of_its_reasons(tmp_path):
    saved = save_round(240, tmp_path / "round")
    file = saved.folder / "decisions.json"
    newer = {"reason": "of_a_later_release", "sentence": "It waits for something new."}
    file.write_text(json.dumps([d | newer for d in json.loads(file.read_text())]))
    with serving([], saved) as new_round, urlopen(f"{new_round()}/api/state") as response:
        assert newer["sentence"] in response.read().decode()
