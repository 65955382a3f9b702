"""Events and sites: every spelling of a file gives the clean file's result, or an error with the cause."""

import bz2
import gzip
import io
import json
import lzma
import struct
import zipfile
from datetime import UTC, datetime

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipage.protocol.errors import InputError
from pipage.scenarios.readers.alignment import align
from pipage.scenarios.readers.cells import source_table
from pipage.scenarios.readers.cells.options import ReadOptions
from pipage.scenarios.readers.formats import decoding, delimited
from pipage.scenarios.readers.places import read_events, read_sites

PLAIN = ReadOptions()
CLEAN = "site,agent,latitude,longitude\n007,A,19.5,-155.25\n0E0,A,20.125,-156\nNA,B,-3.75,10.5\n"
ROWS = [line.split(",") for line in CLEAN.splitlines()]
IDS, AGENTS = ["007", "0E0", "NA"], ["A", "A", "B"]
POSITIONS = [[-155.25, 19.5], [-156, 20.125], [10.5, -3.75]]
COLUMNS = {"site": IDS, "agent": AGENTS, "lat": [19.5, 20.125, -3.75], "lon": [-155.25, -156, 10.5]}
MOMENT = datetime(2024, 3, 25, 14, 5, tzinfo=UTC).timestamp()


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "in.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def zipped(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("sites.csv", CLEAN)


def workbook(buffer):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in [["Survey"], [], [None, *COLUMNS], *([None, *r] for r in zip(*COLUMNS.values(), strict=True))]:
        sheet.append(row)
    book.save(buffer)


def geojson(**extra):
    features = [
        {
            "id": id_,
            "properties": {"owner": agent, "lat": 0},
            "geometry": {"type": "Point", "coordinates": at},
        }
        for id_, agent, at in zip(IDS, AGENTS, POSITIONS, strict=True)
    ]
    features.append({"properties": None, "geometry": {"type": "LineString", "coordinates": POSITIONS}})
    return json.dumps({"type": "FeatureCollection", "features": features, **extra})


def geoparquet(buffer):
    points = [struct.pack("<BIdd", 1, 1, *at) for at in POSITIONS]
    pq.write_table(pa.table({"site": IDS, "agent": AGENTS, "geometry": points}), buffer)


SPELLINGS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{pack.__name__: pack.compress(CLEAN.encode()) for pack in (gzip, bz2, lzma)},
    **{f"split by {mark!r}": CLEAN.replace(",", mark) for mark in ("\t", ";", "|", "  ", ", ", " | ")},
    "zip": written(zipped),
    "xlsx": written(workbook),
    "parquet": written(lambda buffer: pq.write_table(pa.table(COLUMNS), buffer)),
    "geoparquet": written(geoparquet),
    "geojson": geojson(),
    "json": json.dumps([dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]),
    "json lines": "\n".join(json.dumps(dict(zip(ROWS[0], row, strict=True))) for row in ROWS[1:]),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "old Mac": CLEAN.replace("\n", "\r"),
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "titles and totals": f"By latitude and longitude\nExported:,today\n\n{CLEAN},,,\nTotal,,35.9,-300\n",
    "units": CLEAN.replace("longitude\n", "longitude\n,,degrees_north,degrees_east\n"),
    "comments": "#" + CLEAN.replace("NA,", "# moved, see log\nNA,"),
    "joined exports": CLEAN.replace("NA,", "site,agent,latitude,longitude\nNA,"),
    "other names": CLEAN.replace("site,agent,latitude,longitude", "stop_id,OWNER ,Stop Lat (deg),stopLng"),
    "markdown": "".join(f"| {' | '.join(row)} |\n" for row in [ROWS[0], ["---"] * 4, *ROWS[1:]]),
    "minus signs": CLEAN.replace("-155.25", "−155.25").replace("-156", "(156)").replace("-3.75", "3.75-"),
    "minutes": CLEAN.replace("19.5", "19°30'N").replace("-155.25", "W 155 15 0").replace("-3.75", "3.75 S"),
    "points": 'id,agent,location\n007,A,POINT (-155.25 19.5)\n0E0,A,"(20.125, -156)"\nNA,B,"-3.75, 10.5"\n',
    "fixed width": (
        "Site  Long name    Agent     Lat      Lon\n"
        "007   Mauna Loa 1  A        19.5  -155.25\n"
        "0E0                A      20.125     -156\n"
        "NA    Gulf         B       -3.75     10.5\n"
    ),
}
IN_MEMORY = [COLUMNS, pd.DataFrame(COLUMNS), pd.DataFrame(COLUMNS).set_index("site"), pa.table(COLUMNS)]
IN_MEMORY += [pd.DataFrame(COLUMNS).to_dict("records"), pd.DataFrame(COLUMNS).to_records(index=False)]


def check_clean(sites):
    assert (sites.ids, sites.agents, sites.positions.tolist()) == (IDS, AGENTS, POSITIONS)
    assert sites.geographic


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_give_the_clean_result(save, spelling):
    check_clean(read_sites(save(SPELLINGS[spelling]), PLAIN))


@pytest.mark.parametrize("source", IN_MEMORY)
def test_data_in_memory(source):
    check_clean(read_sites(source, PLAIN))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "Zürich-Öst"), ("cp1251", "Станция Северная"), ("cp932", "東京の観測所")],
)
def test_code_pages(save, encoding, name):
    path = save(f"site,x,y\n{name},1,2\n".encode(encoding))
    guessed = read_sites(path, PLAIN)
    assert guessed.ids == read_sites(path, ReadOptions(encoding=encoding)).ids == [name]
    assert f"guessed {encoding}" in guessed.notes[1]


def test_no_header(save):
    sites = read_sites(save("4 21.5 23\n9 24.5 20\n"), PLAIN)
    assert (sites.ids, sites.positions.tolist()) == (["4", "9"], [[21.5, 23], [24.5, 20]])
    assert not sites.geographic
    assert read_sites(np.array([[1.5, 2], [3, 4]]), PLAIN).ids == ["1", "2"]
    assert read_sites([("a", 1, 2), ("b", 3, 4)], PLAIN).ids == ["a", "b"]
    events = read_events(save("5,2,0.5\n3,4,2\n"), ReadOptions({"weight": "3"}))
    assert (events.positions.tolist(), events.weights.tolist()) == ([[5, 2], [3, 4]], [0.5, 2])


def test_owners_and_budgets(save):
    sites = read_sites(save("site,agent,budget\nMill Lane,A,2\n2,A,\n3,B,1\n"), PLAIN)
    assert (sites.ids, sites.budgets, sites.positions) == (["Mill Lane", "2", "3"], {"A": 2, "B": 1}, None)


def test_notes_count_what_was_skipped(save):
    path = save("Log\nx,y,t,size\n1,2,3,4\n\n,2,3,4\n1,2,,4\n1,2,3,NA\n5,6,7,8\n")
    events = read_events(path, ReadOptions({"weight": "SIZE"}))
    assert (events.weights.tolist(), events.times.tolist()) == ([4, 8], [3, 7])
    assert events.notes[0] == (
        "in.csv: read 2 events. Columns: x = 'x', y = 'y', weight = 'size', time = 't'. Skipped 5 rows: "
        "1 above the table, 1 blank, 1 with no position (first at line 5), "
        "1 with no weight (first at line 7), 1 with no time (first at line 6)."
    )


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *(
            ("time", text)
            for text in (
                "2024-03-25T14:05:00Z",
                "2024-03-25 19:35:00+05:30",
                "2024-03-25 14:05:00 UTC",
                "2024/03/25 14:05",
                "25.03.2024 14:05",
                "3/25/24 2:05 PM",
                "25-Mar-2024 14:05:00",
                "25. März 2024 15:05 MEZ",
                "March 25th, 2024 at 10:05 am EDT",
                "Mon, 25 Mar 2024 09:05:00 -0500",
                "Mon Mar 25 14:05:00 2024",
                "25/Mar/2024:15:05:00 +0100",
                "25MAR2024:14:05:00",
                "3/25/2024 4:05 p.m. GMT+2",
                "20240325140500",
                "1711375500",
                "1711375500000",
                "1711375500000000000",
                "45376.5868055556",
            )
        ),
        ("Date;Time", "25/03/2024;14:05"),
        ("acq_date;acq_time", "2024-03-25;1405"),
        ("Date Rptd;DATE OCC;TIME OCC", "04/01/2024;03/25/2024 12:00:00 AM;1405"),
        ("Closed Date;Created Date", ";03/25/2024 02:05:00 PM"),
        ("Report Datetime;Incident Date;Incident Datetime", "2024/04/01;2024/03/25;2024/03/25 02:05 PM"),
        ("YYY/MM/DD;HH:mm:SS.ss", "2024/03/25;14:05:00.00"),
        ("Date;Hour", "2024-03-25 14:05;14"),
        ("updated;REPORT_DAT", "2024-04-01;2024/03/25 14:05:00+00"),
        ("Day;Month;Year;Hour;Minute", "25;3;2024;14;5"),
    ],
)
def test_times(save, header, cells):
    path = save(f"x;y;{header}\n1;2;{cells}\n3;4;{cells}\n")
    assert read_events(path, PLAIN).times.tolist() == [MOMENT] * 2


def test_spaces_inside_times_and_a_header_that_says_west(save):
    events = read_events(save("time lat lon_W\n2024-03-25 14:05:00 19.5 155\n"), PLAIN)
    assert (events.times.tolist(), events.positions.tolist()) == ([MOMENT], [[-155, 19.5]])


def test_lookalike_agents_get_a_note(save):
    assert "look alike" in read_sites(save("site,agent\n1,North\n2,north\n"), PLAIN).notes[1]


def test_typed_times():
    frame = pd.DataFrame({"x": [1], "y": [2], "time": pd.to_datetime(["2024-03-25T15:05+01:00"])})
    for source in (frame, pa.table(frame)):
        assert read_events(source, PLAIN).times.tolist() == [MOMENT]


def test_time_flags(save):
    path = save("x,y,On,Clock\n1,2,01/02/1970,00:01\n")
    assert read_events(path, ReadOptions({"time": "On+Clock"}, date_order="dmy")).times[0] == 31 * 86400 + 60
    assert read_events(path, ReadOptions({"time": "3"}, date_order="mdy")).times[0] == 86400
    assert read_events(save("x,y,time\n1,2,soon\n"), ReadOptions({"time": "none"})).times is None


@pytest.mark.parametrize(
    ("cells", "decimal", "weight"),
    [
        ("1;2;1,234", "point", 1234),
        ("1;2;1,234", "comma", 1.234),
        ("1,5;2;1.234", None, 1234),
        ("1.5;2;1,234", None, 1234),
        ("1;2;1 234,5", None, 1234.5),
        ("1;2;$1,234.50", None, 1234.5),
        ("1;2;25%", None, 0.25),
    ],
)
def test_numbers(save, cells, decimal, weight):
    options = ReadOptions({"weight": "w"}, decimal=decimal)
    assert read_events(save(f"x;y;w\n{cells}\n"), options).weights.tolist() == [weight]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("lat,lon\n", "no rows"),
        (bytes(range(256)) * 4, "binary"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (SPELLINGS["parquet"][:-20], "cut short"),
        (geojson()[:-30], "line 1, column .* cut short"),
        ("[" * 100_000, "nested"),
        ("<!DOCTYPE html><html>", "web page"),
        ("a,b\n1,2\n", "Its columns are 'a', 'b'. Use --event-columns"),
        ("5,2,1\n3,4,2\n", "3 columns and no header"),
        ("lat,lon\n1,2\n-155,19\n", "line 3, column 'lat'.*swapped.*latitude=2,longitude=1"),
        ("lat,lon\n1,-200\n", "'-200' is out of range"),
        ("x,y\n1,2\n3,about 4\n", "line 3, column 'y': 'about 4' is not a number"),
        ("x,y\n1,inf\n", "finite"),
        ("x,y\n1,2\n3,4\n5,5,6\n", "line 4: 3 cells"),
        ('x,y,note\n1,2,"open\n3,4,b\n5,6,c\n', "line 2: a quote"),
        ("x;y\n1,234;5\n", "--decimal"),
        ("x,y,date\n1,2,01/02/2024\n", "ambiguous.*--date-order"),
        ("x,y,date\n1,2,13/02/2024\n1,2,02/13/2024\n", "line 3.*month first, but line 2"),
        ("x,y,date\n1,2,24-03-25\n", "year could be first"),
        ("{}", "no columns"),
        ("x,y,date\n1,2,2023-02-29\n", "not a date"),
        ("a_lat,a_lon,b_lat,b_lon\n1,2,3,4\n", "several columns"),
        ("x,y\n,1\n", "no usable rows"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "content",
)
def test_bad_events(save, content, message):
    with pytest.raises(InputError, match=f"^in.csv.*{message}"):
        read_events(save(content), PLAIN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("site,x,y\na,1,2\na,3,4\n", "line 3.*duplicate of the id at line 2"),
        ("site,agent\na,A\nb,\n", "line 3.*must name the agent"),
        ("site,agent,budget\na,A,1\nb,A,2\n", "differs from 1"),
        ("site,agent,budget\na,A,1.5\n", "whole number"),
        ("site,lat,lomg\na,1,2\n", "second coordinate"),
    ],
)
def test_bad_sites(save, content, message):
    with pytest.raises(InputError, match=message):
        read_sites(save(content), PLAIN)


@pytest.mark.parametrize(
    "content",
    [
        "a,b\n1,2\n",  # no position
        "id,lat,lomg\na,1,2\n",  # half of one
        "id,x,x,y\na,1,2,3\n",
        "a_lat,a_lon,b_lat,b_lon\n1,2,3,4\n",
        "here,there\nPOINT (1 2),POINT (3 4)\n",
        "id,lat,lon\na,-155,19\n",  # swapped
        "id,lat,lon\na,4e6,5e5\n",  # not degrees
        "id,x,y\na,1,2\na,3,4\n",
        "x,y,cost\n1,2,3\n",  # read, with no id
        "Mast,x,y\nHill,1,2\nDale,3,4\n",  # read, with a guessed id
    ],
)
def test_sites_whose_columns_no_flag_names_are_told_to_rename_them(save, content):
    try:
        said = " ".join(read_sites(save(content), PLAIN, flag=None).notes)
    except InputError as error:
        said = str(error)
    assert said.startswith("in.csv") and ("id of its own" in said or "rename" in said.lower())
    assert not any(part in said for part in ("--", "None", "=NAME"))


def test_bad_paths_and_flags(save, tmp_path):
    for message, attempt in {
        "no such file": lambda: read_events(tmp_path / "absent", PLAIN),
        "folder": lambda: read_events(tmp_path, PLAIN),
        "expected a path": lambda: read_events(5, PLAIN),
        "line 2.*negative": lambda: read_events(save("x,y,m\n1,2,-1\n"), ReadOptions({"weight": "m"})),
        "no column 'm' for --weight": lambda: read_events(save("x,y\n1,2\n"), ReadOptions({"weight": "m"})),
        "no sheet 'Z'": lambda: read_sites(save(SPELLINGS["xlsx"]), ReadOptions(sheet="Z")),
        "not a column role": lambda: ReadOptions({"height": "h"}),
        "not a text encoding": lambda: ReadOptions(encoding="zip"),
    }.items():
        with pytest.raises(InputError, match=message):
            attempt()


def test_limits(save, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_BYTES", 1000)
    monkeypatch.setattr(source_table, "MAX_ROWS", 10)
    for content in (gzip.compress(b"0" * 2000), b"0" * 2000, "x,y\n" + "1,2\n" * 11):
        with pytest.raises(InputError, match="limit"):
            read_events(save(content), PLAIN)


@pytest.mark.parametrize(
    "odd", ["", "\n", "# note\n", "Total,1,2\n", '"a\nb",1,2\n', "name,x,y\n", "c,,2\r\n"]
)
def test_the_quick_way_agrees_with_the_careful_one(save, monkeypatch, odd):
    rows = "".join(f'"p, {x}",{x},{y}\n' for x, y in np.random.default_rng(0).normal(size=(20, 2)))
    path = save(f"Title\n\nname,x,y\n{rows}{odd}{rows}z,,1\n{odd}\n")
    careful = read_events(path, PLAIN)
    monkeypatch.setattr(delimited, "BULK_BYTES", 0)
    quick = read_events(path, PLAIN)
    assert (quick.positions.tolist(), quick.notes) == (careful.positions.tolist(), careful.notes)


def test_align():
    sites = read_sites({"lat": [48, 49], "lon": [11, 12]}, PLAIN)
    events, _ = align(read_events([[11.5, 48.5]], PLAIN), sites)
    assert events.geographic
    assert "longitude and latitude" in events.notes[-1]
    for position, message in ([[48.5, 11.5]], "swapped"), ([[5e5, 4e6]], "not degrees"):
        with pytest.raises(InputError, match=message):
            align(read_events(position, PLAIN), sites)
    with pytest.raises(InputError, match="no positions"):
        align(events, read_sites({"site": ["a"]}, PLAIN))
