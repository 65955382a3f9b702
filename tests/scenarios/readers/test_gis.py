"""GIS files in any projection and encoding give the same places, and GDAL never leaves the file."""

import json
import shutil
import socket
import sqlite3
import sys
import threading
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely
import yaml

import pipage
from pipage.launcher.deploy.compose import write_compose
from pipage.launcher.resuming import resume_run
from pipage.protocol.errors import InputError
from pipage.scenarios.readers.alignment import align
from pipage.scenarios.readers.cells.options import ReadOptions
from pipage.scenarios.readers.places import read_events, read_sites

PLAIN = ReadOptions()
NAMES = ["Zürich Öst", "007", "Mühle, alt"]
PLACES = [[8.55, 47.37], [8.6, 47.4], [8.5, 47.33]]
FRAME = gpd.GeoDataFrame({"pop": [3, 1, 2], "NAME": NAMES}, geometry=shapely.points(PLACES), crs=4326)
# An L of two squares on a third, with extra vertices on one side: its centroid is at 5/6, 5/6.
ELL = [(0, 0), (0.1, 0), (0.2, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (0, 0)]


def check(sites, names=NAMES):
    assert (sites.ids, sites.geographic) == (names, True)
    assert sites.positions == pytest.approx(np.array(PLACES), abs=1e-6)


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return path


def placemarks(rows, extra=""):
    return "".join(
        f'<Placemark id="p{n}"><name>{NAMES[n]}</name>{extra}<Point><coordinates>'
        f"{PLACES[n][0]},{PLACES[n][1]},0</coordinates></Point></Placemark>"
        for n in rows
    )


def kml(body):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "parquet", None])
@pytest.mark.parametrize("crs", [4326, 3035], ids=["degrees", "northing first"])
def test_formats_and_projections(tmp_path, suffix, crs):
    source = frame = FRAME.to_crs(crs)
    if suffix:
        (frame.to_parquet if suffix == "parquet" else frame.to_file)(source := tmp_path / f"a b.{suffix}")
    check(read_sites(source, PLAIN))
    assert read_events(source, ReadOptions({"weight": "POP"})).weights.tolist() == [3, 1, 2]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("utf-8", NAMES), ("cp1252", NAMES), ("cp1251", ["Станция Северная", "Новая школа", "Центр города"])],
)
@pytest.mark.parametrize("stated", [True, False])
def test_a_shapefiles_encoding(tmp_path, encoding, names, stated):
    FRAME.assign(NAME=names).to_file(tmp_path / "a.shp", encoding=encoding)
    if not stated:
        (tmp_path / "a.cpg").unlink()
    check(read_sites(tmp_path / "a.shp", PLAIN), names)


def test_archives_of_shapefiles(tmp_path):
    FRAME.to_crs(32632).to_file(tmp_path / "a.shp")
    files = {f"gis/{file.name.upper()}": file.read_bytes() for file in tmp_path.iterdir()}
    check(
        read_sites(zipped(tmp_path / "one.zip", files | {"README.txt": "x", "__MACOSX/._A.SHP": "x"}), PLAIN)
    )
    two = zipped(tmp_path / "two.zip", files | {"roads.shp": "x"})
    check(read_sites(two, ReadOptions({"layer": "a"})))
    with pytest.raises(InputError, match=r"roads\.shp.*layer=NAME"):
        read_sites(two, PLAIN)


def test_a_shapefile_that_lacks_a_part(tmp_path):
    FRAME.to_crs(32632).to_file(path := tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    assert not read_sites(path, PLAIN).geographic
    check(read_sites(path, ReadOptions({"crs": "EPSG:32632"})))
    with pytest.raises(InputError, match=r"Give the \.shp"):
        read_sites(tmp_path / "a.dbf", PLAIN)
    path.write_bytes(path.read_bytes()[:50])
    with pytest.raises(InputError, match=r"^a\.shp is cut short"):
        read_sites(path, PLAIN)
    (tmp_path / "a.shx").unlink()
    with pytest.raises(InputError, match=r"needs its \.shx"):
        read_sites(path, PLAIN)


def test_layers_of_a_geopackage(tmp_path):
    FRAME.iloc[:1].to_file(path := tmp_path / "a.gpkg", layer="homes")
    FRAME.to_file(path, layer="Depots")
    check(read_sites(path, ReadOptions({"layer": "depots"}, sheet="homes")))
    assert read_sites(path, ReadOptions(sheet="homes")).ids == NAMES[:1]
    with pytest.raises(InputError, match="layers 'homes', 'Depots'"):
        read_sites(path, PLAIN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "ISO-8859-1"])
def test_kml_and_gpx(tmp_path, encoding):
    folders = kml("".join(f"<Folder><name>F</name>{placemarks(rows)}</Folder>" for rows in ([0], [1, 2])))
    points = [f'lat="{y}" lon="{x}"><name>{name}</name>' for name, (x, y) in zip(NAMES, PLACES, strict=True)]
    gpx = '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{}</gpx>'.format
    track = "<trk><trkseg>" + "".join(f"<trkpt {point}</trkpt>" for point in points) + "</trkseg></trk>"
    for text in (folders, gpx("".join(f"<wpt {point}</wpt>" for point in points) + track), gpx(track)):
        data = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>\n{text}'.encode(encoding)
        (tmp_path / "a").write_bytes(data)
        check(read_sites(tmp_path / "a", PLAIN))
        check(read_sites(zipped(tmp_path / "a.kmz", {"doc.kml": data, "icon.png": "x"}), PLAIN))


@pytest.mark.parametrize("form", ["geojson", "gpkg", "wkt", "wkb"])
def test_an_area_stands_for_its_centroid(tmp_path, form):
    ring = shapely.box(10, 0, 14, 2) - shapely.box(10.5, 0.5, 11.5, 1.5)
    islands = shapely.box(178, 0, 180, 2) | shapely.box(-180, 0, -179, 2)
    frame = gpd.GeoDataFrame(
        geometry=[shapely.Polygon(ELL), ring, None, islands, shapely.LineString(ELL)], crs=4326
    )
    if form in ("wkt", "wkb"):
        cells = frame.to_wkt() if form == "wkt" else frame.to_wkb(hex=True)
        cells.set_axis(["Outline"], axis=1).to_csv(path := tmp_path / "a.csv", index_label="no")
    else:
        frame.to_file(path := tmp_path / f"a.{form}")
    expected = [[5 / 6, 5 / 6], [(8 * 12 - 11) / 7, 1], [179.5, 1]]
    assert read_events(path, PLAIN).positions == pytest.approx(np.array(expected))


def test_bare_coordinates_take_the_other_files_projection():
    swiss = FRAME.to_crs(2056)
    events, _ = align(read_events(swiss.get_coordinates(), PLAIN), read_sites(swiss, PLAIN))
    assert events.positions == pytest.approx(np.array(PLACES), abs=1e-6)
    assert "Is it in metres?" in align(events, read_sites(swiss, PLAIN), 4000)[1].notes[-1]


def test_without_the_extra(tmp_path, monkeypatch):
    FRAME.to_file(tmp_path / "a.gpkg")
    FRAME.to_file(tmp_path / "points.json", driver="GeoJSON")
    FRAME.to_crs(2056).to_file(tmp_path / "swiss.json", driver="GeoJSON")
    FRAME.assign(geometry=shapely.Polygon(ELL)).to_file(tmp_path / "areas.json", driver="GeoJSON")
    for module in ("pyogrio", "pyproj", "shapely"):
        monkeypatch.setitem(sys.modules, module, None)
    check(read_sites(tmp_path / "points.json", PLAIN))
    for name in ("a.gpkg", "swiss.json", "areas.json"):
        with pytest.raises(InputError, match=rf"^{name}.*pip install '\.\[geo\]'"):
            read_sites(tmp_path / name, PLAIN)


@pytest.fixture
def server():
    """A loopback address, and the requests that reach it."""
    requests = []

    def listen():
        while (data := (client := listener.accept()[0]).recv(200)) != b"stop":
            requests.append(data)
            client.close()
        client.close()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=listen)).start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}/a.json", requests
        with socket.create_connection(listener.getsockname()) as client:
            client.sendall(b"stop")
        thread.join()


def test_nothing_inside_a_file_is_followed(tmp_path, server, monkeypatch):
    url, requests = server
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    FRAME.assign(NAME=["secret", "b", "c"]).to_file(local := tmp_path / "other.geojson")
    linked = json.loads(FRAME.to_json()) | {
        "crs": {"type": "link", "properties": {"href": url, "type": "proj4"}}
    }
    texts = {"link.geojson": json.dumps(linked)}
    for n, target in enumerate((url, local)):
        layer = f'<OGRVRTLayer name="other"><SrcDataSource>{target}</SrcDataSource></OGRVRTLayer>'
        vrt = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
        extra = f"<styleUrl>{target}#s</styleUrl>"
        extra += f'<ExtendedData><SchemaData schemaUrl="{target}#s"/></ExtendedData>'
        texts |= {
            f"vrt{n}.shp": vrt,
            f"both{n}.kml": kml("") + vrt,
            f"both{n}.gpx": f"<gpx></gpx>{vrt}",
            f"links{n}.kml": kml(
                f"<NetworkLink><Link><href>{target}</href></Link></NetworkLink>" + placemarks([0], extra)
            ),
            f"entity{n}.kml": f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{target}">]>' + kml(placemarks([0], "&e;")),
        }
    paths = [zipped(tmp_path / f"{name}.zip", {name: text}) for name, text in texts.items()]
    for name, text in texts.items():
        paths.append(tmp_path / name)
        paths[-1].write_text(text, encoding="utf-8")
    for path in paths:
        if path.name.startswith("links"):
            assert read_sites(path, PLAIN).ids == NAMES[:1]
        else:
            with pytest.raises(InputError):
                read_sites(path, PLAIN)
    assert not requests
    # The controls: given such files as they are, GDAL does follow them.
    assert gpd.read_file(tmp_path / "vrt1.shp").NAME[0] == "secret"
    with pytest.raises(RuntimeError):
        gpd.read_file(tmp_path / "vrt0.shp")
    assert requests


def test_a_geopackage_may_not_refer_to_other_files(tmp_path):
    FRAME.to_file(path := tmp_path / "a.gpkg")
    database = sqlite3.connect(path)
    database.executescript(
        "PRAGMA writable_schema=1; INSERT INTO sqlite_master VALUES "
        "('table', 'v', 'v', 0, 'CREATE VIRTUAL TABLE v USING VirtualText(other.csv)')"
    )
    database.close()
    with pytest.raises(InputError, match="'v' refers to data outside"):
        read_sites(path, PLAIN)


def test_a_shapefiles_parts_go_with_it_to_containers_and_on_resume(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (project := tmp_path / "old").mkdir()
    FRAME.to_crs(2056).to_file(project / "s.shp")
    (project / "d.csv").write_text("zone,Zürich Öst,007\nA,1,5\nB,4,2\n", encoding="utf-8")
    (project / "p.toml").write_text('sites = "s.shp"\ndistances = "d.csv"\nhorizon = 20\nreport = false\n')
    write_compose(str(project / "p.toml"), {}, tmp_path / "c.yml")
    service = yaml.safe_load((tmp_path / "c.yml").read_text())["services"]["coordinator"]
    mounted = {mount["source"] for mount in service["volumes"] if isinstance(mount, dict)}
    assert mounted == {f"./old/{file.name}" for file in project.iterdir() if file.suffix != ".toml"}
    assert service["build"]["args"] == {"EXTRAS": "[geo]"}

    digest = pipage.run(project / "p.toml", engine="inline", out=project / "run").digest
    (project / "run" / "summary.json").unlink()
    project = shutil.move(project, tmp_path / "new")
    original = (project / "s.prj").read_text()
    (project / "s.prj").write_text(original + " ")
    with pytest.raises(InputError, match=r"s\.prj is gone"):
        resume_run(project / "run", {})
    (project / "s.prj").write_text(original)
    resume_run(project / "run", {})
    assert pipage.load(project / "run").digest == digest
