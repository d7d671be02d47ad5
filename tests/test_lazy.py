from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from smp_core.common.lazy import cached_property


def test_two_instances_compute_at_the_same_time_and_once_each():
    both_inside = Barrier(2, timeout=30)

    class Result:
        @cached_property
        def value(self):
            return [both_inside.wait()]

    results = [Result(), Result()]
    with ThreadPoolExecutor(2) as pool:
        values = list(pool.map(lambda result: result.value, results))
    assert sorted(values) == [[0], [1]]
    assert results[0].value is values[0]
