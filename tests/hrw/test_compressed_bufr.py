"""The packer of compressed BUFR, read back by ecCodes."""

import eccodes
import numpy as np
import pytest

from nwcd.io.bufr.compressed import Template

MISSING = eccodes.CODES_MISSING_DOUBLE


@pytest.fixture(scope="module")
def template():
    return Template({"masterTablesVersionNumber": 31}, 310077, [1, 2, 1, 1, 1, 1])


@pytest.mark.parametrize(
    ("given", "read"),
    [
        ([5, 5, 5, 5], [5, 5, 5, 5]),
        ([5, 6, 5, 8], [5, 6, 5, 8]),  # 8 is all ones in two bits of increment
        ([5, np.nan, 5, np.nan], [5, MISSING, 5, MISSING]),
        ([0, 510, 511, -1], [0, 510, MISSING, MISSING]),
        ([np.nan, np.nan, np.nan, 7], [MISSING, MISSING, MISSING, 7]),
    ],
)
@pytest.mark.parametrize("most", [3, 4])
def test_eccodes_reads_what_was_given(template, given, read, most):
    values = {"#1#windDirection": given, "#1#softwareVersionNumber": "short", "#7#v": -12.3}
    found = []
    for message in template.messages(values, len(given), most):
        handle = eccodes.codes_new_from_message(message)
        eccodes.codes_set(handle, "unpack", 1)
        column = eccodes.codes_get_double_array(handle, "#1#windDirection")
        found += list(np.broadcast_to(column, eccodes.codes_get(handle, "numberOfSubsets")))
        assert eccodes.codes_get(handle, "#1#softwareVersionNumber").strip() == "short"
        assert eccodes.codes_get(handle, "#7#v") == pytest.approx(-12.3)
        eccodes.codes_release(handle)
    assert found == read


def test_a_key_that_the_sequence_lacks_is_refused(template):
    with pytest.raises(KeyError, match="#9#u"):
        list(template.messages({"#9#u": 1}, 1, 1))
