"""A small compressed label file is refused if it would unpack to something huge."""

import gzip

import polars as pl
import pytest

import crowdsim


def repeated(value, times):
    return pl.select(pl.repeat(value, times)).to_series()


PACKED = {
    "long text": lambda: {
        "label": pl.Series(["x" * 10**6], dtype=pl.Categorical).gather([0] * 3000)
    },
    "empty rows": lambda: {"label": repeated(None, 4_000_000).cast(pl.Int8)},
    "many rows": lambda: {"label": repeated(1, 4_000_000)},
    "long lists": lambda: {"label": repeated(1, 4_000_000).implode()},
}


@pytest.mark.parametrize("kind", PACKED)
def test_a_small_parquet_file_cannot_stand_for_gigabytes(tmp_path, kind):
    path = tmp_path / "small.parquet"
    pl.DataFrame(PACKED[kind]()).with_columns(task=1, worker=1).write_parquet(path)
    assert path.stat().st_size < 50_000
    with pytest.raises(crowdsim.InputError, match="more than the limit"):
        crowdsim.inspect(path)


@pytest.mark.parametrize("row", [b"1,1,1\n", b",,\n", b"1 1 1\n", b"[[[[]]]],"])
def test_nor_can_a_small_gzip_file(tmp_path, row):
    (tmp_path / "small.gz").write_bytes(gzip.compress(row * 2**21))
    with pytest.raises(crowdsim.InputError, match="more than the limit"):
        crowdsim.inspect(tmp_path / "small.gz")
