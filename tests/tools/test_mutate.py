import pytest

from tools.mutate.faults import FAULTS
from tools.paths import CSRC


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.file)
def test_each_fault_still_has_its_place(fault):
    assert (CSRC / fault.file).read_text().count(fault.right) == 1
