import pytest

from hydro.study.flows import FlowOptions, read_flows


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as a file and read it."""

    def save_and_read(content, saved_as="utf-8", **flags):
        path = tmp_path / "record"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(saved_as))
        return read_flows(path, FlowOptions(**flags))

    return save_and_read
