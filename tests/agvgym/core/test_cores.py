import numpy as np
import pytest

from agvgym.core.kernels.cores import share


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_each_item_is_worked_on_once(threads):
    counts = np.zeros(11, int)
    share(lambda some: np.add.at(counts, some, 1), np.arange(11), threads)
    assert counts.tolist() == [1] * 11


@pytest.mark.parametrize("bad", [0, 5])
def test_an_error_in_any_thread_reaches_the_caller(bad):
    with pytest.raises(ZeroDivisionError):
        share(lambda some: 1 / (bad not in some), np.arange(6), 2)
