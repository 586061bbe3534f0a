"""What a problem file counts has a stated limit, or takes linear time."""

import pytest

import fevar
from fevar.study import capacity

BLOCK = {
    "model": "contact",
    "mesh": "block_2x1.msh",
    "material": {"young": 1000, "poisson": 0.3},
    "fixed": {"on": "left", "value": [0, 0]},
}
ENTRIES = {
    "stage": {},
    "hub": {"on": "right"},
    "bolt": {"on": "x > 1", "axis": [1, 0], "force": 1},
    "contact": {"on": "top", "against": "bottom"},
}


@pytest.mark.parametrize("key", ENTRIES)
def test_lists_whose_entries_are_compared_have_a_limit(key):
    with pytest.raises(fevar.InputError, match=f"{key}.* at most 1000 entries") as refusal:
        fevar.run(BLOCK | {key: [ENTRIES[key]] * 1001})
    assert len(str(refusal.value)) < 300


def test_starts_have_a_limit():
    with pytest.raises(fevar.InputError, match="between 1 and 10000"):
        fevar.run("cheeger_cut", starts=10**12)


def test_adapt_beyond_all_reach_is_refused_with_the_size_that_fits():
    with pytest.raises(fevar.InputError, match=r"above the limit.*About [\d,]+ unknowns fit"):
        fevar.run(BLOCK, adapt=10**12)


def test_adapt_beyond_the_memory_is_warned_of(monkeypatch):
    monkeypatch.setattr(capacity, "available_bytes", lambda: 1e8)
    assert any("out of reach" in warning for warning in fevar.run(BLOCK, adapt=10**8).warnings)


@pytest.mark.slow
def test_a_repeated_name_is_found_among_many_probes():
    """Comparing each with all would take 10¹⁰ steps."""
    probes = [{"name": f"p{k}", "at": [1.0, 0.5]} for k in [*range(100_000), 99_999]]
    with pytest.raises(fevar.InputError, match="p99999"):
        fevar.run(BLOCK, probe=probes)
