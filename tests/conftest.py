import os

# Tests already run on every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import hypothesis
import pytest

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture
def invoke(capsys, tmp_path, monkeypatch):
    """Run the command line in this process, in a scratch folder: (status, stdout, stderr)."""
    from crowdsim.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return stopped.value.code or 0, *capsys.readouterr()

    return call


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a label file."""
    from crowdsim.labels.reading.reader import read_labels

    def call(content, **options):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_labels(tmp_path / "file", **options)

    return call
