"""A pytest plugin for LABARC_QUICK=1, which keeps only some cases of each test that is marked `long`."""

import os
import random
from collections import defaultdict


class QuickRun:
    def pytest_collection_modifyitems(self, config, items):
        if not os.environ.get("LABARC_QUICK"):
            return
        cases = defaultdict(list)
        for item in items:
            if item.get_closest_marker("long"):
                cases[item.path, item.originalname].append(item)
        left_out = set()
        for (_, name), of_test in cases.items():
            count = min(of_test[0].get_closest_marker("long").kwargs["quick_cases"], len(of_test))
            # Every nth case could be the same value of one parameter, so they are drawn, with a fixed seed.
            left_out |= set(of_test) - set(random.Random(name).sample(of_test, count))
        config.hook.pytest_deselected(items=[item for item in items if item in left_out])
        items[:] = [item for item in items if item not in left_out]
