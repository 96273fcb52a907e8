import json
from dataclasses import replace

import numpy as np

from tracker import Result

CORNERS = np.array([[1, 2], [4, 2], [4, 6], [1, 6]], np.float32)
RESULT = Result(np.True_, (1.0, 2.0, np.float32(3), 4.0), CORNERS, (2.5, 4.0), 0.0, 1.0, np.float32(0.5))


def test_results_compare_by_value():
    twin = replace(RESULT, corners=CORNERS.copy())
    assert twin == RESULT and len({twin, RESULT}) == 1
    for change in ({"corners": CORNERS + 1}, {"found": False}, {"time": 0.0}, {"target": "cat"}):
        assert replace(RESULT, **change) != RESULT
    assert RESULT.to_dict() != RESULT


def test_to_dict_is_json():
    stored = json.loads(json.dumps(RESULT.to_dict()))
    assert stored["found"] is True and stored["time"] is None and stored["corners"] == CORNERS.tolist()
    assert Result(**stored) == RESULT
