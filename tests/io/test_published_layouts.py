"""The layouts in which Jabali et al., and Louveaux and Salazar-González, distribute their sets."""

import numpy as np
import pytest

from lshaped import InputError, read

JABALI = "3\n2\n0.9\n11\n\n0  0\n5  1.66667\n8  2.66667\n\n0 3.5 4\n3.5 0 6.25\n4 6.25 0\n"
DAT = """\
NAME : E004-01x
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 8
VEHICLES : 2
NODE_COORD_SECTION
1 0 0
2 0 9
3 9 0
4 9 9
DEMAND_SECTION
1 0
2 7
3 6
4 8
"""


@pytest.mark.parametrize("text", [JABALI, JABALI.replace(" ", "\t").replace("\n", "\r\n")])
def test_jabalis_layout(text, save):
    instance = read(save(text, "3_2_0.90_1_0"))
    assert (instance.name, instance.capacity) == ("3_2_0.90_1_0", 11)
    assert instance.demand.name == "normal:0.333333"
    assert instance.demand.mean.tolist() == [0, 5, 8] and instance.distances[1, 2] == 6.25
    assert any("2 routes are not applied" in note for note in instance.notes)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("4 6.25 0\n", "", "after line 8 has 6 numbers, but 3 nodes take 9"),
        ("8  2.66667\n", "", "line 9: each of the 3 nodes needs a mean and a deviation"),
        ("2.66667", "4", "line 7: the deviation is not"),
        ("3.5 0 6.25", "3.5 0 x", "line 11: a distance must be a number"),
    ],
)
def test_a_fault_in_it_is_named(old, new, words, save):
    with pytest.raises(InputError, match=words):
        read(save(JABALI.replace(old, new), "instance"))


def test_louveaux_and_salazars_means_replace_the_listed_demands(save, caplog):
    assert read(save(DAT, "a.dat")).demand.mean.tolist() == [0, 5, 5, 5]
    assert "every mean demand at 5" in caplog.text


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("E004-01x", "mine"),
        ("VEHICLES : 2\n", ""),
        ("VEHICLES : 2", "VEHICLES : 3"),
        (": 8", ": 10"),
    ],
)
def test_other_files_keep_their_demands(old, new, save):
    assert read(save(DAT.replace(old, new), "a.dat")).demand.mean.tolist() == [0, 7, 6, 8]


@pytest.mark.parametrize(
    ("published", "rewritten"),
    [
        ("40_4_0.80_1_0", "jabali/40_4_080_0.vrp"),
        ("E031-09h_m2_f095.dat", "louveaux-salazar/E031-09h_m2_f095.vrp"),
    ],
)
def test_the_samples_equal_their_rewritten_forms(published, rewritten, shared):
    ours = read(shared / "instances" / "as-published" / published)
    theirs = read(shared / "instances" / rewritten)
    assert ours.capacity == theirs.capacity
    assert np.array_equal(ours.demand.mean, theirs.demand.mean)
    assert np.array_equal(ours.distances, theirs.distances)
