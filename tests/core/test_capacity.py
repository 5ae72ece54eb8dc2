import numpy as np

from hgp_core.capacity import ROOT, child_groups, level_capacities, usable_room
from tests.support.small_problems import make_tree


def uneven_tree():
    """A node of three leaves that is limited to 5, and a node of one leaf."""
    tree = make_tree([(0, 0), (0, 1), (0, 2), (1, 0)], (9, 1), [2, 8, 3, 6])
    tree.room[0] = 5
    return tree


def test_children_are_consecutive_groups():
    assert child_groups(uneven_tree()) == {ROOT: range(2), 0: range(2, 5), 1: range(5, 6)}


def test_room_is_cut_to_what_parents_and_children_can_take():
    assert usable_room(uneven_tree()).ravel().tolist() == [5, 6, 2, 5, 3, 6]


def test_a_level_has_the_capacity_of_its_largest_group():
    assert np.array_equal(level_capacities(uneven_tree()), [[6], [6]])
