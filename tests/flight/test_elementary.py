"""The flight code's own elementary functions: accurate, and the same bits as the ground's."""

import ctypes
import math
import subprocess
import sys

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from aerosteer.hil._targets import FLAGS
from aerosteer.table import _elementary
from support import ROOT

FINITE = st.floats(allow_nan=False, allow_infinity=False)
many = settings(max_examples=150)


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """Calls a C function by name, and checks that its twin on the ground agrees to the bit."""
    path = tmp_path_factory.mktemp("math") / "math.so"
    options = *FLAGS.split(), "-shared", "-fPIC", f"-I{ROOT}/flight/include"
    subprocess.run(["cc", *options, ROOT / "flight/src/agt_math.c", "-o", path], check=True)
    library = ctypes.CDLL(str(path))

    def call(name, *arguments):
        function = getattr(library, f"agt_{name}")
        function.restype = ctypes.c_double
        result = function(*map(ctypes.c_double, arguments))
        assert result.hex() == getattr(_elementary, name)(*arguments).hex()
        return result

    return call


def ulps(found, exact):
    return abs(found - exact) / math.ulp(exact)


@many
@given(st.floats(sys.float_info.min, sys.float_info.max) | st.floats(0.5, 8))
@example(2.0)  # where the first guess is worst
def test_sqrt(flown, x):
    assert ulps(flown("sqrt", x), math.sqrt(x)) <= 1


@pytest.mark.parametrize("x", [0.0, -0.0, 1e-310, -1e-17, -4.0])
def test_sqrt_is_zero_where_rounding_may_have_passed_zero(flown, x):
    assert flown("sqrt", x) == 0


@many
@given(st.floats(1, sys.float_info.max) | st.floats(1, 3))
@example(math.sqrt(2))  # where the series is slowest
def test_log(flown, x):
    assert ulps(flown("log", x), math.log(x)) <= 4


@many
@given(FINITE | st.floats(-2, 2), FINITE | st.floats(-2, 2))
@example(1.0, 1.0)
@example(-0.0, 1.0)
@example(-0.0, -1.0)
@example(0.0, -0.0)
def test_atan2(flown, y, x):
    exact = math.atan2(y + 0.0, x + 0.0)  # it takes a zero of either sign as +0
    assert ulps(flown("atan2", y, x), exact) <= 8


@many
@given(st.floats(-7, 7) | st.floats(-1e6, 1e6))
@example(math.pi / 2)
def test_sin(flown, x):
    assert abs(flown("sin", x) - math.sin(x)) <= 4e-16 * (1 + abs(x))


@given(st.floats(-(2.0**50), 2.0**50) | st.integers(-9, 9).map(lambda k: k / 2))
def test_nearest_whole(flown, x):
    assert flown("nearest_whole", x) == round(x)
