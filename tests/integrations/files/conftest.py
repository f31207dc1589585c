import pytest

from qpb_m2.integrations.files import read


@pytest.fixture
def reading(tmp_path):
    def reading(content, format=None, name="model.txt", **settings):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read(tmp_path / name, format, **settings)

    return reading
