"""The limit on a compressed file's content: exact, and found without unpacking where the format allows."""

import bz2
import gzip
import io
import lzma
import random
import zipfile

import pytest

from pipage.protocol.errors import InputError
from pipage.scenarios.readers.formats.decoding import unpack

VARIED = random.Random(0).randbytes(125_000).hex().encode()
REPEATED = b"1.5,2.5\n" * 100_000


def zipped(data, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        archive.writestr("a.csv", data)
    return buffer.getvalue()


def in_parts(compress, padding=b""):
    return lambda data: b"".join(
        compress(data[n : n + 100_000]) + padding for n in range(0, len(data), 100_000)
    )


PACKERS = {
    "gzip": gzip.compress,
    "gzip members": in_parts(gzip.compress),
    "padded gzip": in_parts(gzip.compress, b"\0"),
    "bzip2": lambda data: bz2.compress(data, 1),
    "bzip2 streams": in_parts(bz2.compress),
    "xz": lambda data: lzma.compress(data, preset=0),
    "xz streams": in_parts(lambda data: lzma.compress(data, preset=0)),
    "zip": zipped,
    "zip of bzip2": lambda data: zipped(data, zipfile.ZIP_BZIP2),
    "zip in gzip": lambda data: gzip.compress(zipped(data)),
}


@pytest.mark.parametrize("content", [VARIED, REPEATED], ids=["varied", "repeated"])
@pytest.mark.parametrize("kind", PACKERS)
def test_the_limit_is_exact(kind, content):
    data = PACKERS[kind](content)
    assert list(unpack("f", data, len(content)).values()) == [content]
    with pytest.raises(InputError, match="limit"):
        unpack("f", data, len(content) - 1)
    with pytest.raises(InputError, match="cut short"):
        unpack("f", data[:-9], len(content))


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_a_file_well_past_the_limit_is_refused_by_its_start(compress):
    with pytest.raises(InputError, match=r"limit.*by its start"):
        unpack("f", compress(VARIED) * 100, 50 * len(VARIED))


def test_a_gzip_trailer_that_lies_hides_nothing():
    with pytest.raises(InputError, match="limit"):
        unpack("f", gzip.compress(REPEATED)[:-4] + bytes(4), 1000)
