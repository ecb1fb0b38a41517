"""A packed file is read as the file inside it."""

import bz2
import contextlib
import gzip
import io
import json
import lzma
import tarfile
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from input_samples import LOGS, OCPI, OWN, ROADS
from scenario_helpers import MATPOWER, ROAD, TNTP_NET, prices, refusal, write

from roadwatt.models.errors import InputError
from roadwatt.scenarios.check.describe import describe
from roadwatt.scenarios.formats.archives import unpacked
from roadwatt.scenarios.formats.text import File
from roadwatt.scenarios.load import load
from roadwatt.scenarios.schema import limits


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def as_macos_zips(content):
    return zipped({"export/": "", "export/data": content, "export/README.txt": "Hi", "__MACOSX/export/._data": "x"})


PACKERS = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress, ".zip": as_macos_zips}
INPUTS = {
    "log.csv": (LOGS["German"], lambda path: {"visits": path}),
    "chargers.csv": (OWN, lambda path: {"roads": ROADS, "stations": path}),
    "ocpi.json": (json.dumps(OCPI), lambda path: {"roads": ROADS, "stations": path}),
    "flows.csv": ("from,to,flow\nA,C,7\n", lambda path: ROAD | {"demand": {"flows": path}}),
    "net.tntp": (TNTP_NET, lambda path: {"roads": path}),
    "case.m": (MATPOWER, lambda path: {"grid": {"file": path}}),
}


@pytest.mark.parametrize("ending", PACKERS)
@pytest.mark.parametrize("name", INPUTS)
def test_the_same_as_unpacked(tmp_path, name, ending):
    text, scenario = INPUTS[name]
    plain, _ = describe(load(scenario(write(tmp_path, name, text))))
    packed, _ = describe(load(scenario(write(tmp_path, name + ending, PACKERS[ending](text.encode())))))
    assert [line.replace(name + ending, name) for line in packed if "from this archive" not in line] == plain


@pytest.mark.parametrize("ending", PACKERS)
def test_a_series_by_its_name_alone(tmp_path, ending):
    text = "time,price\n" + "".join(f"2024-06-13 0{hour}:00,{hour + 1}\n" for hour in range(4))
    assert prices(write(tmp_path, "price.csv" + ending, PACKERS[ending](text.encode()))) == [1, 2, 3, 4]


def test_what_is_not_one_file_is_named(tmp_path):
    tar = io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("log.csv"))
    for content, words in [
        (zipped({"2023.csv": "a", "2024.csv": "b"}), "holds 2023.csv, 2024.csv. Unpack it"),
        (tar.getvalue(), "a tar archive"),
        (gzip.compress(gzip.compress(b"a")), "a gzip archive"),
        (gzip.compress(LOGS["plain"].encode())[:-12], "damaged"),
    ]:
        assert words in refusal({"visits": write(tmp_path, "log", content)})


@pytest.mark.parametrize("ending", PACKERS)
def test_the_limit_is_that_of_a_plain_file(monkeypatch, ending):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    assert unpacked(File("log", PACKERS[ending](b"a" * 1000))).content == b"a" * 1000
    with pytest.raises(InputError, match="unpacked, where the limit is 1,000"):
        unpacked(File("log", PACKERS[ending](b"a" * 1001)))


@pytest.mark.parametrize("ending", PACKERS)
@given(where=st.floats(0, 1), byte=st.integers(0, 255))
def test_damage_never_gives_other_rows(ending, where, byte):
    whole = OWN.encode()
    content = bytearray(PACKERS[ending](whole))
    content[int(where * (len(content) - 1))] = byte
    with contextlib.suppress(InputError):
        assert unpacked(File("log", bytes(content))).content in (whole, content)
