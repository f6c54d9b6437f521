import pytest

from qdevito.interop.devito.propagation import floating_point_restored


@pytest.fixture(autouse=True)
def _tiny_numbers_kept():
    """The operators of Devito's examples would leave later tests with tiny numbers flushed to zero."""
    with floating_point_restored():
        yield
