import pytest

from monitor.errors import UsageError
from monitor.settings import load_settings


@pytest.fixture
def read(tmp_path, monkeypatch):
    def read(text):
        (tmp_path / "config.toml").write_text(text)
        return load_settings()

    monkeypatch.setenv("MONITOR_CONFIG", str(tmp_path / "config.toml"))
    return read


@pytest.mark.parametrize(
    "path", [r"C:\Users\ward\runs", r"D:\temp\new", "D:\\data\\", r"\\server\runs", r"C:\Bob's"]
)
def test_a_windows_path_means_what_was_typed(read, tmp_path, path):
    settings = read(f'out = "{path}"  # the "runs"\nmodels = [\n"starter",\n"{path}a.onnx",\n]')
    assert settings.out == str(tmp_path / path)
    assert settings.models == ("starter", str(tmp_path / f"{path}a.onnx"))


@pytest.mark.parametrize(
    ("written", "path"),
    [(r'"C:\\Users"', r"C:\Users"), (r"'C:\new'", r"C:\new"), (r'"caf\u00e9 \"x\""', 'café "x"')],
)
def test_correct_toml_keeps_its_meaning(read, tmp_path, written, path):
    settings = read(f'out = {written}\ncortex_client_secret = "a\\tb"')
    assert (settings.out, settings.cortex_client_secret) == (str(tmp_path / path), "a\tb")


def test_a_backslash_in_other_text_gets_the_cure(read):
    with pytest.raises(UsageError, match="single quotes"):
        read(r'mqtt_user = "WARD\User"')
