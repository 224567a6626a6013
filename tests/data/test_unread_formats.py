"""Files in formats that immviz doesn't read are named, and tables that only resemble them are read."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import sqlite3
import struct
import tarfile
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.io
import scipy.sparse
from PIL import Image

from immviz.data.sources import Sources
from immviz.problems import InputError
from immviz.spec.source import Data

FRAME = pd.DataFrame({"a": [1.5, 2.5]})
PLY = "ply\nformat ascii 1.0\nelement vertex 2\nproperty float x\nproperty float y\nend_header\n1 2\n3 4\n"
TOPOLOGY = {"arcs": [], "objects": {"o": {"geometries": [{"type": "Point"}]}}, "type": "Topology"}


def read(content, **format):
    Path("file").write_bytes(content.encode() if isinstance(content, str) else content)
    return Sources().open(Data.model_validate({"url": "file", "format": format}), Path())


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def picture(kind):
    return written(lambda stream: Image.new("RGB", (4, 4)).save(stream, kind))


def zipped(*names):
    def write(stream):
        with zipfile.ZipFile(stream, "w") as archive:
            for name in names:
                archive.writestr(name, "a,b\n1,2\n")

    return written(write)


def tar(stream):
    with tarfile.open(fileobj=stream, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("table.csv"))


def netcdf():
    with scipy.io.netcdf_file("made", "w") as file:
        file.createDimension("time", 2)
    return Path("made").read_bytes()


def geopackage():
    with closing(sqlite3.connect("made")) as database:
        database.executescript(f"pragma application_id = {int.from_bytes(b'GPKG')}; create table t (n);")
    return Path("made").read_bytes()


UNREAD = [
    ("PLY", PLY),
    ("PLY", PLY.replace("\n", "\r\n").encode("utf-16")),
    ("PLY", gzip.compress(b"ply\nformat binary_little_endian 1.0\nend_header\n\0\0\x80\x3f")),
    ("OBJ", "# Blender\nmtllib a.mtl\no Cube\nv 1.0 -1.0 2e-3\nv 0 0 0\nf 1 2 1\n"),
    ("STL", "solid part 7\n  facet normal 0 0 1\n"),
    ("STL", b"solid, yet binary".ljust(80) + struct.pack("<I", 2) + bytes(100)),
    ("OFF", "OFF\n# a comment\n3 1 0\n0 0 0\n"),
    ("OFF", "OFF490 518 0\n0 0 0\n"),
    ("PCD", "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\n"),
    ("VTK", "# vtk DataFile Version 3.0\nmesh\nASCII\n"),
    ("VTK", '<VTKFile type="PolyData">\n<PolyData/></VTKFile>'),
    ("LAS", b"LASF" + bytes(223)),
    ("E57", b"ASTM-E57\x01\0\0\0"),
    ("glTF", b"glTF\x02\0\0\0"),
    ("glTF", json.dumps({"asset": {"version": "2.0"}, "meshes": [{"name": "a"}]})),
    ("TopoJSON", json.dumps(TOPOLOGY)),
    ("Jupyter", json.dumps({"cells": [{"cell_type": "code"}], "nbformat": 4})),
    ("shapefile", struct.pack(">7i", 9994, 0, 0, 0, 0, 0, 50)),
    ("shapefile", zipped("roads.dbf", "roads.SHP")),
    ("GeoPackage", geopackage),
    ("KML", '<?xml version="1.0"?>\n<!-- <graphml> -->\n<kml xmlns="http://www.opengis.net/kml/2.2">'),
    ("GPX", '<gpx version="1.1"><wpt lat="1" lon="2"/></gpx>'),
    ("XML file with the root <data>", lambda: FRAME.to_xml(parser="etree")),
    ("XML file with the root <tree>", "<tree><oak/></tree>"),
    ("HTML table", FRAME.to_html),
    ("HTML", "<!doctype html>\n<HTML lang=en>"),
    ("FITS", "SIMPLE  =                    T / conforms to FITS standard".ljust(2880)),
    ("HDF5", b"\x89HDF\r\n\x1a\n\0"),
    ("NetCDF", netcdf),
    ("MATLAB", lambda: written(lambda stream: scipy.io.savemat(stream, {"a": np.eye(2)}))),
    ("Matrix Market", lambda: written(lambda stream: scipy.io.mmwrite(stream, scipy.sparse.eye(3)))),
    ("pickle", lambda: pickle.dumps(FRAME)),
    ("RDS", gzip.compress(b"X\n\0\0\0\x03\0\x04")),
    ("SPSS", b"$FL2@(#) IBM SPSS STATISTICS\x02\0\0\0"),
    ("Stata", lambda: written(FRAME.to_stata)),
    ("Stata", lambda: written(lambda stream: FRAME.to_stata(stream, version=118))),
    ("SAS", bytes(12) + b"\xc2\xea\x81\x60"),
    ("Avro", lambda: written(pl.DataFrame({"a": [1]}).write_avro)),
    ("ORC", b"ORC\x11\0\0\n"),
    ("ARFF", "% Iris\n\n@RELATION iris\n@ATTRIBUTE a NUMERIC\n@DATA\n1\n"),
    ("PDB", "REMARK   1 MODEL\nATOM      1  N   MET A   1      27.340  24.430  -2.614  1.00  9.67           N\n"),
    ("CIF", "data_1ABC\n#\n_entry.id 1ABC\n"),
    ("Newick", "((a:0.1,b:0.2):0.3,\nc)root;\n"),
    ("FASTA", ">seq 1\n" + "ACGT" * 15 + "\n"),
    ("Git LFS", "version https://git-lfs.github.com/spec/v1\nsize 12\n"),
    *[(kind, lambda kind=kind: picture(kind)) for kind in ("PNG", "JPEG", "GIF", "TIFF", "BMP", "WebP", "PDF")],
    ("bzip2", bz2.compress(b"a,b\n1,2\n")),
    ("xz", lzma.compress(b"a,b\n1,2\n")),
    ("tar", lambda: gzip.compress(written(tar))),
    ("zip archive", zipped("table.csv")),
    ("Word", zipped("[Content_Types].xml", "word/document.xml")),
]


@pytest.mark.parametrize(("name", "content"), UNREAD, ids=[name for name, _ in UNREAD])
def test_a_format_that_is_not_read_is_named(name, content):
    with pytest.raises(InputError, match=rf"^file is an? .*{name}.*, which immviz doesn't read\. \w+ .*\.$"):
        read(content() if callable(content) else content)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_header_may_be_any_word(delimiter):
    words = "ply solid OFF ORC LASF glTF BM CDF PAR1 ARROW1 RIFF SIMPLE GIF89a v P1 ATOM HEADER data_id graph digraph"
    others = ["graph [m per s]", "graph {n}", "<DATE>", "<tree>", "(a)", "*Vertices", "12345678DUCK", "@relations"]
    for word in (*words.split(), *others):
        assert read(f"{word},b\n1,2\n3,4\n".replace(",", delimiter)).names == [word, "b"]
        assert read(f"{word}\n1\n2\n3\n").names == [word]
    assert read("v x y z\nv 1 2 3\nv 4 5 6\n").rows == 2


def test_a_spec_that_says_how_to_read_the_file_wins():
    assert read(PLY, type="csv", skipRows=6, header=False).rows == 2
    assert read(PLY, skipRows=6, delimiter=" ", header=False).column("column2").series.to_list() == [2, 4]
    assert read(json.dumps(TOPOLOGY), type="json").rows == 1
    assert read(json.dumps(TOPOLOGY), property="objects.o.geometries").rows == 1
    assert read(json.dumps({"rows": [{"type": "Topology", "objects": 1}]})).rows == 1
