"""Kernels give what stock Numba gives, wherever nwcd compiles them in its own way."""

import itertools
import subprocess
import sys

import numba
import numpy as np
import pytest

from nwcd.runtime.compiler import Kernel

RECORD = np.dtype([("count", np.int32), ("table", np.float32, (2, 3))], align=True)
CUBE = np.arange(60.0).reshape(3, 4, 5)
LAYOUTS = {"C": CUBE, "Fortran": np.asfortranarray(CUBE), "strided": CUBE[::-1, ::2, 1:]}


def kernel(function):
    return Kernel(function, fastmath=set())


def assert_as_stock(function, *calls):
    ours = kernel(function)
    stock = numba.njit(function, error_model="numpy")
    for arguments in calls:
        np.testing.assert_equal(ours(*arguments), stock(*arguments))
    assert ours.nopython_signatures == stock.nopython_signatures


@pytest.mark.parametrize("layout", LAYOUTS)
def test_indices_count_back_from_the_end(layout):
    @kernel
    def swap(values, i, j, k, new):
        old = values[i, j, k]
        values[i, j, k] = new
        return old, values[-1, 0, -2], len(values), values.shape

    values = LAYOUTS[layout]
    for index in itertools.product((0, 1, -1, -2), repeat=3):
        expected = values.copy()
        old = expected[index]
        expected[index] = -7
        assert swap(values, *index, -7) == (old, expected[-1, 0, -2], len(values), values.shape)
        np.testing.assert_array_equal(values, expected)
        values[index] = old


def test_narrow_indices_keep_their_sign():
    def pick(values, index):
        return values[index]

    values = np.arange(300)
    indices = (np.uint8(200), np.int8(-100), np.int32(-1), np.uint64(299))
    assert_as_stock(pick, *((values, index) for index in indices))


def test_a_stored_number_takes_the_type_of_its_array():
    def store(number):
        flags = np.zeros(2, np.bool_)
        counts = np.zeros(2, np.uint8)
        flags[-1] = number
        counts[-1] = number
        return flags, counts, flags[1]

    assert_as_stock(store, (258,), (2.9,), (True,))


def test_other_indices_are_left_to_numba():
    def parts(values, chosen):
        copy = values.copy()
        copy[0, 1] = 5
        copy[1:, 0, 0] = 6
        return copy[0], copy[-1, 1:3], copy[chosen], copy[0, 0][chosen]

    assert_as_stock(parts, (CUBE, np.array([2, 0])))


def test_arrays_within_records():
    @kernel
    def mark(records, i, j):
        record = records[-1]
        record.table[i, j] = 4
        record.count = record.table.size + len(record.table)
        return record.table[i].sum(), record.table.shape, record.table.strides

    records = np.zeros(2, RECORD)
    assert mark(records, -1, -3) == (4, (2, 3), (12, 4))
    assert records["count"].tolist() == [0, 8]
    assert np.argwhere(records["table"]).tolist() == [[1, 1, 0]]


def test_a_record_or_its_field_that_would_outlive_its_array_is_refused():
    table_of = kernel(lambda records: records[0].table)
    for function in (
        lambda: np.zeros(1, RECORD)[0].count,
        lambda: table_of(np.zeros(1, RECORD))[0, 0],
    ):
        with pytest.raises(numba.UnsupportedError, match="does not keep its array alive"):
            kernel(function)()


def test_min_and_max_treat_nan_and_zero_as_python_does():
    @kernel
    def extremes(a, b, c):
        return min(a, b), max(a, b), min(a, b, c), max(a, b, c)

    for numbers in itertools.product((np.nan, -np.inf, -0.0, 0.0, 1.5), repeat=3):
        assert repr(extremes(*numbers)) == repr(extremes.py_func(*numbers))


def test_min_and_max_of_mixed_types():
    def extremes(a, b):
        return min(a, b), max(a, b), max(a, 0), min((a, b))

    assert_as_stock(
        extremes,
        (np.float32(0.1), np.float32(2)),
        (np.float32(0.1), 2),
        (np.uint8(200), np.int8(-1)),
        (np.uint64(2**63), np.uint64(1)),
        (True, False),
    )


def test_ranges():
    def numbers(start, stop, step):
        found = []
        for n in range(stop):
            found.append(n)
        for n in range(start, stop):
            found.append(n)
        for n in range(start, stop, step):
            found.append(n)
        for n in range(stop, start, -1):
            found.append(n)
        for place, n in enumerate(range(start, stop)):
            found.append(place * n)
        return found, len(range(start, stop))

    compiled = kernel(numbers)
    for limits in itertools.product((-3, 0, 4), (-3, 0, 5), (-2, 1, 3)):
        assert compiled(*limits) == numbers(*limits)
    with pytest.raises(ValueError, match="must not be zero"):
        compiled(0, 1, 0)


def test_a_loop_leaves_its_last_number():
    def last(start, stop):
        n = start
        for n in range(start, stop):  # noqa: B007
            pass
        return n

    kinds = (np.int32, np.int64, np.uint64)
    assert_as_stock(last, *((kind(2), kind(stop)) for kind in kinds for stop in (0, 2, 6)))


def test_new_arrays():
    def make(n, like):
        return (
            np.zeros(n),
            np.zeros((2, n, 3), np.int16),
            np.zeros(like.shape, like.dtype),
            np.zeros(n, dtype=np.uint8),
            np.full((n, 2), np.nan, np.float32),
            np.full(n, 2.7, np.int32),
            np.full(n, 3),
            np.full(n, True),
            np.empty((n, 4), np.float32).strides,
        )

    like = np.ones((2, 3), np.float32)
    assert_as_stock(make, (3, like), (0, like), (np.int32(2), like))


@pytest.mark.parametrize("shape", [(-1, 2), (-1, -1), (0, -1), (2**40, 2**40), (2**61, 1)])
def test_an_impossible_shape_is_refused(shape):
    with pytest.raises(ValueError, match="negative or too big"):
        kernel(lambda shape: np.empty(shape))(shape)


def test_want_of_memory_is_raised():
    with pytest.raises(MemoryError):
        kernel(lambda n: np.empty(n, np.uint8))(2**60)


def test_passes_that_are_mostly_skipped_run_when_needed():
    def mixed(values, records):
        def twice(x):
            return 2 * x + values[0]

        squares = np.array([n * n for n in range(3)])
        return twice(values), np.sqrt(values) * values + 1, squares, records[0]["count"]

    assert_as_stock(mixed, (np.arange(3.0), np.ones(1, RECORD)))


def test_a_callee_can_print(capsys):
    inner = kernel(lambda values: print(values[0]))
    kernel(lambda values: inner(values))(np.ones(1))
    assert capsys.readouterr().out == "1.0\n"


COUNTED = """
import sys
import numpy as np
from numba.core.runtime import _nrt_python, rtsys
from nwcd.runtime.compiler import Kernel

_nrt_python.memsys_enable_stats()

@lambda function: Kernel(function, set())
def row(pair, n):
    first, second = pair
    chosen = first if n else second
    return chosen[n][1:]

@lambda function: Kernel(function, set())
def rows(given, chosen):
    own = np.full((2, 3), 7.0)
    view = row((own, given), 1)
    either = given
    for n in range(3):
        either = np.zeros((2, 3)) if n == 1 else either[:]
    given = given[:]
    return view, row((own, given), 0), either, given[chosen], given

given = np.ones((2, 3))
held = sys.getrefcount(given)
results = rows(given, np.array([1]))
litter = [rows(given + 1, np.array([0])) for _ in range(9)]
assert [result.sum() for result in results] == [14, 2, 0, 3, 6]
del results, litter
assert sys.getrefcount(given) == held
counts = rtsys.get_allocation_stats()
assert counts.mi_alloc == counts.mi_free > 0, counts
"""


def test_arrays_live_as_long_as_they_are_used_and_no_longer():
    subprocess.run([sys.executable, "-c", COUNTED], check=True)


def test_stock_numba_is_left_as_it_was():
    def smallest(n):
        return min(np.zeros(n)[0], np.full(n, 2.0)[0])

    ours = kernel(smallest)
    assert ours(2) == numba.njit(smallest)(2) == numba.njit(lambda n: ours(n))(2) == 0
    with pytest.raises(ValueError, match="negative dimensions"):
        numba.njit(smallest)(-1)
