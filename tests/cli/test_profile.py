import json
import uuid

import pytest
import yaml

from hgp_storm.profiles.learning import learn
from hgp_storm.settings import load_settings
from hgp_storm.store import Store
from tests.support.moves import hgp
from tests.support.snapshots import Job, ad_pipeline, nodes, snapshot

STAGING = "staging/ads [1]"


@pytest.fixture
def config(zookeeper, tmp_path):
    path = tmp_path / "hgp.yaml"
    connection = {"servers": [zookeeper.address], "root": f"/{uuid.uuid4().hex}"}
    path.write_text(yaml.safe_dump({"zookeeper": connection}))
    with Store(load_settings(path).zookeeper) as store:
        (topology,) = snapshot(nodes(), Job(STAGING, ad_pipeline())).topologies
        store.save_profile(learn(None, topology, 1e9))
    return path


def test_a_profile_is_shown_saved_loaded_under_another_name_and_forgotten(config, tmp_path):
    def profile(*arguments, **options):
        return hgp("profile", *arguments, "--config", config, **options)

    file = tmp_path / "ads.json"
    shown = profile(STAGING, "--save", file).stdout
    assert STAGING in shown
    assert ["filter", "default", "project", "3,300", "3,300"] in map(str.split, shown.splitlines())

    file.write_bytes(b"\xef\xbb\xbf" + file.read_bytes().replace(b"\n", b"\r\n"))
    loaded = json.loads(profile("ads", "--load", file, "--json").stdout)
    assert (loaded["name"], loaded["usual"]["at"]) == ("ads", 1e9)
    assert loaded["stored_at"] > 1e9

    profile(STAGING, "--forget")
    assert json.loads(profile("--json").stdout) == {"profiles": [loaded]}
    mistyped = profile("adz", "--forget", check=False)
    assert (mistyped.returncode, "Did you mean 'ads'?" in mistyped.stderr) == (1, True)

    file.write_text(json.dumps(loaded | {"peaks": []}))
    refused = profile("ads", "--load", file, check=False)
    assert (refused.returncode, f"{file}: peaks: " in refused.stderr) == (1, True)
