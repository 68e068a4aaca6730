import numpy as np

from edrflow.blocks.quality.missing import MarkMissing


def test_only_rows_with_nothing_in_them_are_unusable():
    values = np.zeros((10, 2))
    values[1:6, 0] = values[3:, 1] = np.nan
    assert MarkMissing().run(values, fs=2).closed().values.tolist() == [[1.5, 3.0, 0]]
