import pytest

from tailbinary.core.effects import projection


@pytest.fixture(params=["factorised", "iterative"])
def either_method(request, monkeypatch):
    """Small problems, solved as they are and as large ones would be."""
    if request.param == "iterative":
        monkeypatch.setattr(projection, "_SMALL_PAIRS", 0)
