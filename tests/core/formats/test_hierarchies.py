import json

import pytest
import yaml

from hgp_core import EdgeList, InputError, read_hierarchy, score

HEAD = "levels: [{name: node, cost: 3e1}, {name: core, cost: 1}]\ngroups:\n"
CLUSTER = f"""version: 1
{HEAD}
  - &big
    name: big
    Limits: {{memory: 4_096}}
    children:
      - {{name: core, count: 2, capacity: 100}}
  - <<: *big
    name: "🙂"
    used: {{memory: 96}}
  - {{name: plain, capacity: 50, load: 20}}
"""


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.yaml", CLUSTER),
        ("a.yml", CLUSTER.replace("\n", "\r\n").encode("utf-8-sig")),
        ("a.json", json.dumps(yaml.safe_load(CLUSTER), indent="\t", sort_keys=True)),
    ],
)
def test_yaml_and_json_give_the_same_hierarchy(save, name, content):
    hierarchy = read_hierarchy(save(name, content))
    assert hierarchy.leaves == ("big/core0", "big/core1", "🙂/core0", "🙂/core1", "plain")
    scored = score(EdgeList([0], [1]), hierarchy, [2, 4], demands=1, resources={"memory": 4001})
    assert (scored.cost, scored.max_load) == (30, 21)
    assert scored.violations == ("node '🙂' holds 4,097 of 'memory', over its limit of 4,096",)


def test_names_are_not_taken_for_other_values(save):
    text = HEAD + "- {name: no, capacity: 1}\n- {name: 010, capacity: 1}\n"
    assert read_hierarchy(save("a.yaml", text)).leaves == ("no", "010")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("version: 2\n", "line 1: this release reads version 1"),
        ("groups: []\n", "the key 'levels' is missing"),
        ("levels: {node: 1}\ngroups: []\n", "line 1: levels must be a list"),
        (HEAD + "- {name: a, capacty: 1}", "line 3: .* did you mean 'capacity'"),
        (HEAD + "- {name: a}", "line 3: 'a' needs children or, as a leaf, a capacity"),
        (HEAD + "- {name: a, capacity: 4GB}", "line 3: capacity must be a number"),
        (HEAD + "- name: a\n  capacity: 1\n  capacity: 2", "line 5: .* given twice"),
        (HEAD + "- {name: a, capacity: 1}\n- {name: a, capacity: 1}", "line 4: two groups"),
        (HEAD + "- {name: a, capacity: 1, count: 0}", "line 3: count"),
        (HEAD + "- {name: a, capacity: 1, count: 5e9}", "line 3: .* more than the limit"),
        (HEAD + "- &a {name: a, children: [*a]}", "line 3: .* below the last"),
        (HEAD + "\t- name: a", "line 3: .* with a tab"),
        ("[" * 100_000, "line 1: .*nest"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_malformed_hierarchy_is_refused_with_its_line_and_cause(save, text, message):
    with pytest.raises(InputError, match=message):
        read_hierarchy(save("a.yaml", text))


@pytest.mark.parametrize(("value", "remarks"), [("", 1), ("null", 0)])
def test_a_key_without_a_value_is_left_out_with_a_remark(save, caplog, value, remarks):
    text = f"levels: [{{name: a, cost: 1}}]\ngroups:\n- name: x\n  capacity: 2\n  load: {value}\n"
    assert read_hierarchy(save("a.yaml", text)).leaves == ("x",)
    assert caplog.text.count("'load' on line 5 has no value") == remarks


def test_a_limit_without_a_value_is_left_out_with_a_remark(save, caplog):
    text = "levels: [{name: a, cost: 1}]\ngroups:\n- {name: x, capacity: 2, limits: {memory: }}\n"
    assert not read_hierarchy(save("a.yaml", text)).resources
    assert "'memory' on line 3 has no value" in caplog.text
