import numpy as np
import pytest

from transfer._utils import avoiding_batch_of_one


@pytest.mark.parametrize(("n_given", "n_run"), [(1, 2), (2, 2), (3, 3)])
def test_a_lone_sample_runs_beside_its_copy_and_comes_back_alone(n_given, n_run):
    def network(inputs, classes):
        assert {len(rows) for rows in (*inputs, classes)} == {n_run}
        return {"sum": inputs[0] + inputs[1], "classes": classes}

    rows = np.arange(1, n_given + 1)
    outputs = avoiding_batch_of_one(network, [rows, 10 * rows], rows)
    assert outputs["sum"].tolist() == [11, 22, 33][:n_given] and len(outputs["classes"]) == n_given
