import pytest

from tests.support.signals import synthetic, write_csv


@pytest.fixture
def small(tmp_path):
    rows = [
        f"{write_csv(tmp_path / f'{n}.csv', synthetic(20, seed=n)).name},p{n},{'ab'[n % 2]}"
        for n in range(8)
    ]
    (tmp_path / "m.csv").write_text("\n".join(["file,person,label", *rows, ""]))
    return tmp_path / "m.csv"
