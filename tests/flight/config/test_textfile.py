import pytest

from flight.config.textfile import read_toml
from flight.errors import InputError

TEXT = 'name = "Müller"  # 20 °C\r\nmass_kg = 4.3\r\n'


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "a.toml").write_bytes(data)
        return read_toml(tmp_path / "a.toml")

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(read, encoding, caplog):
    assert read(TEXT.encode(encoding)) == {"name": "Müller", "mass_kg": 4.3}
    assert not caplog.text


def test_one_stray_byte_leaves_the_rest_as_utf_8(read):
    assert read(TEXT.encode("utf-8-sig") + b"# caf\xe9")["name"] == "Müller"


def test_another_code_page_keeps_its_numbers_and_warns_of_its_words(read, caplog):
    assert read('mass_kg = 4.3\nname = "Привет"'.encode("cp1251"))["mass_kg"] == 4.3
    assert "line 2: is not UTF-8" in caplog.text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a = 1\nmass_kg = 4,3\n", "line 2.*decimal point"),
        (b"mass_kg = 4.3 kg\n", "line 1.*leave the unit out"),
        (b'file = "C:\\Users\\a.csv"\n', "line 1.*single quotes"),
        (b"```toml\na = 1\n```", "line 1.*code fence"),
        ("a = \u201cb\u201d\n".encode(), "straight quotes"),
        (b"PK\x03\x04", "is a workbook"),
        (TEXT.encode("utf-16")[:-1], "cut off"),
    ],
)
def test_slips_are_named(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)
