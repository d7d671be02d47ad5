import weakref

import pytest

from smp_core.execution import progress
from smp_core.execution.cache import CachePerOwner, ResultCache


class Thing:
    pass


def test_the_result_used_longest_ago_goes_before_the_next_is_computed():
    cache = ResultCache(2)
    assert [cache.get(key, key.upper) for key in "aba"] == ["A", "B", "A"]
    assert cache.get("c", lambda: (cache.find("a"), cache.find("b"))) == ("A", None)
    assert len(cache) == 2


def test_stopped_work_leaves_no_result():
    def stopped():
        raise progress.Stopped

    cache = ResultCache()
    with pytest.raises(progress.Stopped):
        cache.get("a", stopped)
    assert cache.get("a", lambda: 1) == 1


def test_results_belong_to_their_owner_and_go_with_it():
    caches, owner, other = CachePerOwner(), Thing(), Thing()
    result = weakref.ref(caches.of(owner).get("a", Thing))
    assert caches.of(owner).find("a") is result() is not None
    assert caches.of(other).find("a") is None
    del owner
    assert result() is None
