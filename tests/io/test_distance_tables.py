"""Square tables of distances, matched to the places by id."""

import numpy as np
import pandas as pd
import pytest

from lshaped import InputError, read

TABLE = ",0,1,2\n0,0,1.5,2\n1,3,0,4\n2,5,6,0\n"
MATRIX = [[0, 1.5, 2], [3, 0, 4], [5, 6, 0]]


@pytest.fixture
def load(save):
    customers = save("id,demand\n0,0\n1,1\n2,1\n", "customers.csv")

    def with_distances(table, **options):
        source = table if isinstance(table, pd.DataFrame | np.ndarray) else save(table)
        return read(customers, distances=source, capacity=9, **options).distances.tolist()

    return with_distances


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        "Road km\n\nfrom/to;2;0;1\n1;4;3;-\n2;;5;6\n0;2;0;1,5\n",
        "id,0,9,1,2\n0,0,7,1.5,2\n9,7,0,7,7\n1,3,7,0,4\n2,5,7,6,0\n",
        {"Sheet": [[None, 0, 1, 2], *([place, *row] for place, row in enumerate(MATRIX))]},
        pd.DataFrame(MATRIX),
        pd.DataFrame(MATRIX).iloc[[1, 2, 0], [2, 0, 1]],
        pd.DataFrame(MATRIX).astype(str),
        pd.DataFrame(MATRIX).reset_index(),
    ],
    ids=lambda table: "",
)
def test_rows_are_from_and_columns_are_to(load, table):
    assert load(table) == MATRIX


def test_rounding_is_on_request(load):
    assert load(TABLE, rounding="nearest")[0] == [0, 2, 2]


def test_one_triangle_stands_for_both(load):
    assert load(",0,1,2\n0,,,\n1,3,,\n2,5,6,\n") == [[0, 3, 5], [3, 0, 6], [5, 6, 0]]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.replace(",4", ","), "row 3, column '2': the cell is empty"),
        (TABLE.replace(",4", ",-4"), "row 3, column '2': a distance cannot be negative"),
        (TABLE.replace(",4", ",far"), "row 3, column '2': expected a number"),
        (TABLE.replace("\n2,", "\n1,"), "row 4, column 1: duplicate id '1'"),
        (TABLE.replace("\n2,", "\n3,"), "no row for '2'; it has the unknown '3'"),
        ("7,8,9\n9,8,7\n", "ids in its first row and column"),
        (pd.DataFrame(MATRIX).replace(4, None).astype(float), "row 2, column '2': .* empty"),
    ],
    ids=lambda value: "",
)
def test_faults_are_named(load, table, message):
    with pytest.raises(InputError, match=message):
        load(table)


@pytest.mark.parametrize(
    "table",
    [
        "from,to,km\n0,1,1.5\n0,2,2\n1,0,3\n1,2,4\n2,0,5\n2,1,6\n2,2,0\n9,1,1\n",
        "a;b;length\n2;1;6\n0;1;1,5\n0;2;2\n1;0;3\n1;2;4\n2;0;5\n",
        "0,1.5,2\n3,0,4\n5,6,0\n",
        "0 1.5 2\n3 0 4\n5 6 0\n",
        "2,0,1\n0,5,6\n2,0,1.5\n4,3,0\n",
        "1,0,4,3\n2,6,0,5\n0,1.5,2,0\n",
        np.array(MATRIX),
    ],
    ids=lambda table: "",
)
def test_lists_and_matrices_without_ids(load, table):
    assert load(table) == MATRIX


def test_a_list_may_give_each_pair_once_but_must_give_all(load):
    pairs = "origin,destination,minutes\n0,1,3\n0,2,5\n"
    assert load(pairs + "1,2,6\n") == [[0, 3, 5], [3, 0, 6], [5, 6, 0]]
    with pytest.raises(InputError, match="no distance between '1' and '2'"):
        load(pairs)
    with pytest.raises(InputError, match="row 5, column 'minutes': row 2 gives another"):
        load(pairs + "1,2,6\n0,1,4\n")


@pytest.mark.parametrize(
    ("table", "matrix", "words"),
    [
        (",0,1,2\n0,0,0,0\n1,3,0,0\n2,5,6,0\n", [[0, 3, 5], [3, 0, 6], [5, 6, 0]], "one triangle"),
        (",0,1,2\n0,0,1,2\n1,0,0,4\n2,0,6,0\n", [[0, 1, 2], [0, 0, 4], [0, 6, 0]], "cost nothing"),
    ],
)
def test_zeros_that_stand_for_nothing_get_a_warning(load, caplog, table, matrix, words):
    assert load(table) == matrix
    assert words in caplog.text and "input.csv" in caplog.text


def test_the_distance_table_is_named_for_its_own_fault(load):
    with pytest.raises(InputError, match="input.csv: the distance from 1 to 2 is 1e"):
        load(TABLE.replace(",4", ",1e13"))
