"""`recommend` for workers who keep working hours."""

import pytest

import crowdsim
from helpers import scenario


def test_recommend_does_not_scale_a_time_across_nights():
    data = scenario(crowd={"hours": [9, 17]}, tasks={"count": 6000})
    with pytest.raises(crowdsim.InputError, match="cannot be scaled"):
        crowdsim.recommend(data, target_error=0.1, deadline="8h", jobs=1)
