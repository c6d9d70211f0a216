"""Labels that `--scale` puts in order."""


def test_a_numeric_scale_keeps_its_gaps(read):
    data = read("task,worker,label\n1,a,1\n1,b,2\n2,a,5\n2,b,5\n", scale="numeric")
    assert data.label.tolist() == [0, 1, 4, 4]


def test_a_scale_orders_the_labels_and_keeps_an_unused_step(read):
    data = read("task,worker,label,truth\n1,a,good,bad\n1,b,bad,bad\n", scale="bad,fair,good")
    assert (data.options, data.label.tolist(), data.truth.tolist()) == (
        ["bad", "fair", "good"],
        [2, 0],
        [0],
    )
