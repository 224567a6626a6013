"""Recognises files in formats that immviz doesn't read, so that they are named and never parsed as a table.

A table's first header can be any word, such as `solid` or `ORC`. So a signature counts only in a file that holds
control bytes, and a text format must show its structure too.
"""

import re
from typing import Any

from immviz.problems import InputError, refuse

_POINTS = "Export its points as CSV, for example with MeshLab, CloudCompare or ParaView."
_MAP = "Convert it to GeoJSON or CSV, for example with QGIS, mapshaper or ogr2ogr."
_GRAPH = "Export it as GraphML, or its edges as CSV."
_PHYLOGENY = 'Export it as CSV, with an "id" and a "parent" for each node.'
_TABLE = "Export the table as CSV or Parquet."
_UNPACK = "Unpack it, and name the table inside."
_NO_TABLE = "Name the file that holds the data, such as a CSV file."
_PICTURE = 'To show pictures, list their paths in a table, and use the geometry "image".'
_DATABASE = "Name it under data.connection, with a query under data.sql."


def _load_with(library: str) -> str:
    return f"Load it with {library}, and save the table as Parquet or CSV."


_BINARY = (
    (rb"SQLite format 3\0.{52}GP(KG|1\d)", "a GeoPackage", f"{_MAP} Or query it, with data.connection and data.sql."),
    (rb"SQLite format 3\0|.{8}DUCK", "a database", _DATABASE),
    (rb".{4}Standard (Jet|ACE) DB", "an Access database", _TABLE),
    (rb"LASF", "a LAS or LAZ point cloud", "Export its points as CSV, for example with PDAL or CloudCompare."),
    (rb"ASTM-E57", "an E57 point cloud", _POINTS),
    (rb"glTF", "a glTF model", _POINTS),
    (rb"Kaydara FBX", "an FBX model", _POINTS),
    (rb"\0\0\x27\x0a\0{20}", "a shapefile", _MAP),
    (rb"fgb\x03fgb", "a FlatGeobuf file", _MAP),
    (rb"[\x03\x30\x83\x8b\xf5].[\x01-\x0c][\x01-\x1f].{39}[CDFILMN]", "a dBASE table (DBF)", _TABLE),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB MAT-file", "Export the table as CSV, with MATLAB's writetable."),
    (rb"\x89HDF\r\n\x1a\n", "an HDF5 or NetCDF-4 file", _load_with("h5py, pandas or xarray")),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", _load_with("pyhdf")),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _load_with("xarray")),
    (rb"GRIB...[\x01\x02]", "a GRIB file", _load_with("xarray and cfgrib")),
    (rb"root\0", "a ROOT file", _load_with("uproot")),
    (rb".{128}DICM", "a DICOM image", _load_with("pydicom")),
    (rb".{344}n[+i]1\0", "a NIfTI image", _load_with("nibabel")),
    (rb"\x80[\x02-\x05]", "a Python pickle", f"Pickles can run code, so none is opened. {_load_with('Python')}"),
    (rb"(RD[XAB][23]\n)?[XB]\n\0\0\0[\x02\x03]", "an R data file (RDS or RData)", _load_with("R")),
    (rb"\$FL[23]", "an SPSS file", _load_with("pandas.read_spss")),
    (rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\0", "a Stata file", _load_with("pandas.read_stata")),
    (rb"\0{12}\xc2\xea\x81\x60", "a SAS file", _load_with("pandas.read_sas")),
    (rb"Obj\x01", "an Avro file", _load_with("polars.read_avro")),
    (rb"ORC", "an ORC file", _load_with("pandas.read_orc")),
    (rb"FEA1", "a Feather 1 file", _load_with("pandas.read_feather")),
    (rb"\x89PNG", "a PNG image", _PICTURE),
    (rb"\xff\xd8\xff", "a JPEG image", _PICTURE),
    (rb"GIF8[79]a", "a GIF image", _PICTURE),
    (rb"II[*+]\0|MM\0[*+]", "a TIFF image", _PICTURE),
    (rb"BM.{4}\0{4}", "a BMP image", _PICTURE),
    (rb"RIFF.{4}WEBP", "a WebP image", _PICTURE),
    (rb"RIFF|OggS|fLaC|ID3[\x02-\x04]|\0.{3}ftyp|\x1aE\xdf\xa3", "a sound, video or image file", _NO_TABLE),
    (rb"BZh[1-9]", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"\x04\x22\x4d\x18", "an LZ4 archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
)
_COMMENTS = rb"(?:\s|#.*)*+"
_XYZ = rb"(?:[ \t]+[-+.\d][-+.\deE]*+){3}"
_TEXT = (
    (rb"ply\s+(comment .*+\s++)*+format (ascii|binary)", "a PLY mesh or point cloud", _POINTS),
    (_COMMENTS + rb"((mtllib|usemtl|[ogs])\b.*" + _COMMENTS + rb")*+v[nt]?" + _XYZ, "a Wavefront OBJ mesh", _POINTS),
    (rb"(?i)\s*solid\b.*+\s++facet\s+normal", "an STL mesh", _POINTS),
    (_COMMENTS + rb"(ST)?C?N?OFF" + _COMMENTS + rb"\d+ +\d+ +\d+\s", "an OFF mesh", _POINTS),
    (_COMMENTS + rb"(VERSION [.\d]+\s+)?FIELDS .*+\s++SIZE \d", "a PCD point cloud", _POINTS),
    (rb"# vtk DataFile Version", "a VTK file", _POINTS),
    (rb"\$MeshFormat\s+\d\.\d+ ", "a Gmsh mesh", _POINTS),
    (rb"#VRML V\d", "a VRML model", _POINTS),
    (rb"ISO-10303-21;", "a STEP or IFC model", _POINTS),
    (rb"\s*(999\s++.*+\s++)*+0\s+SECTION\s+2\s", "a DXF drawing", _MAP),
    (rb"(?i)ncols\s+\d+\s+nrows\s+\d", "an Esri ASCII grid", "Convert it to XYZ text, for example with GDAL."),
    (rb"SIMPLE  = +[TF] ", "a FITS file", _load_with("astropy")),
    (rb"NRRD000\d\s", "an NRRD volume", _load_with("pynrrd")),
    (rb"HEADER RECORD\*{7}LIB", "a SAS transport file", _load_with("pandas.read_sas")),
    (rb"(?i)%%?MatrixMarket +\w", "a Matrix Market file", _load_with("scipy.io.mmread")),
    (rb"(?i)(\s|%.*)*+@relation\s", "an ARFF file", _load_with("scipy.io.arff")),
    (
        rb"HEADER {4}.{40}\d\d-\w{3}-\d\d|([A-Z][A-Z\d ]{5}.*\n)*?(ATOM  |HETATM)[ \d]{5} .{18}([ \d-]{4}\.\d{3}){3}",
        "a PDB structure",
        _load_with("Biopython or gemmi"),
    ),
    (_COMMENTS + rb"data_\S*+\s" + _COMMENTS + rb"(loop_\s+)?_\w", "a CIF or STAR file", _load_with("gemmi")),
    (rb">.*\n[A-Za-z*-]{20,}\s|@.*\n[ACGTN]+\r?\n\+", "a FASTA or FASTQ file", _load_with("Biopython")),
    (rb"\s*(\[.*?\]\s*)?\((?=[^()]*[(,])[^;]*\)[^;()]*;\s*(\Z|\n\()|\({2,}[^(),\n]+:\d", "a Newick tree", _PHYLOGENY),
    (rb"(?i)#NEXUS\s", "a NEXUS file", _PHYLOGENY),
    (rb"#.*\n# GMT \w{3} \w{3} ", "a NetworkX adjacency list", _GRAPH),
    (rb"(?i)nodedef> ?name\b", "a GDF graph", _GRAPH),
    (rb"(?i)dl[\s,]+n[rm]? ?= ?\d", "a UCINET DL graph", _GRAPH),
    (rb'\(tlp "', "a Tulip graph", _GRAPH),
    (rb"%PDF-\d", "a PDF document", _NO_TABLE),
    (rb"%!PS-Adobe", "a PostScript document", _NO_TABLE),
    (rb"\{\\rtf1", "an RTF document", "Save it as plain text."),
    (rb"P[1-6]\r?\n" + _COMMENTS + rb"\d+ \d+\s", "a Netpbm image", _PICTURE),
    (rb"version https://git-lfs", "a Git LFS pointer", 'Fetch the file itself, with "git lfs pull".'),
)
_XML_ROOTS = {
    "html": ("a web page (HTML)", "Use the address of the raw file, or export the table as CSV."),
    "table": ("an HTML table", _load_with("pandas.read_html")),
    "kml": ("a KML map", _MAP),
    "gpx": ("a GPX track", _MAP),
    "osm": ("an OpenStreetMap extract", _MAP),
    "featurecollection": ("a Geography Markup Language (GML) map", _MAP),
    "svg": ("an SVG image", _NO_TABLE),
    "vtkfile": ("a VTK file", _POINTS),
    "collada": ("a COLLADA model", _POINTS),
    "x3d": ("an X3D model", _POINTS),
    "votable": ("a VOTable", _load_with("astropy")),
    "phyloxml": ("a phyloXML tree", _PHYLOGENY),
    "graph": ("an XGMML graph", _GRAPH),
    "gxl": ("a GXL graph", _GRAPH),
    "workbook": ("an Excel 2003 XML workbook", "Save it as xlsx or CSV."),
}
_ZIP_MEMBERS = {
    ".shp": ("a zipped shapefile", _MAP),
    ".kml": ("a KMZ map", _MAP),
    "data.pkl": ("a PyTorch file", _load_with("PyTorch")),
    "word/document.xml": ("a Word document", _NO_TABLE),
    "ppt/presentation.xml": ("a PowerPoint presentation", _NO_TABLE),
    "3dmodel.model": ("a 3MF model", _POINTS),
}


def _unread(name: str, advice: str) -> InputError:
    if advice == _DATABASE:
        return refuse(f"is {name}. {advice}")
    return refuse(f"is {name}, which immviz doesn't read. {advice}")


def refuse_known_binary(start: bytes, size: int | None) -> None:
    """Raises InputError if a file that holds control bytes has a known signature. `size` is the whole file's."""
    for signature, name, advice in _BINARY:
        if re.match(signature, start, re.DOTALL):
            raise _unread(name, advice)
    if size == 84 + 50 * int.from_bytes(start[80:84], "little"):  # it has no signature, only a count of triangles
        raise _unread("an STL mesh", _POINTS)


def refuse_known_text(start: bytes) -> None:
    """Raises InputError if a file starts as one of the text formats does."""
    for pattern, name, advice in _TEXT:
        if re.match(pattern, start):
            raise _unread(name, advice)


def refuse_known_json(value: Any) -> None:
    """Raises InputError for parsed JSON whose lists of objects are not rows."""
    if not isinstance(value, dict):
        return
    if value.get("type") == "Topology" and "objects" in value:
        raise _unread("a TopoJSON map", _MAP)
    if value.get("type") == "CityJSON":
        raise _unread("a CityJSON model", _MAP)
    if isinstance(value.get("asset"), dict) and "version" in value["asset"] and {"meshes", "scenes"} & set(value):
        raise _unread("a glTF model", _POINTS)
    if "nbformat" in value and "cells" in value:
        raise _unread("a Jupyter notebook", _NO_TABLE)


def refuse_known_zip(members: list[str]) -> None:
    """Raises InputError unless a zip archive with these members may be a workbook."""
    for ending, (name, advice) in _ZIP_MEMBERS.items():
        if any(member.lower().endswith(ending) for member in members):
            raise _unread(name, advice)
    if not {"[Content_Types].xml", "content.xml"} & set(members):
        raise _unread("a zip archive", _UNPACK)


def unread_xml(root: str) -> InputError:
    """The error for XML with this root element."""
    return _unread(
        *_XML_ROOTS.get(root.lower(), (f"an XML file with the root <{root[:40]}>", _load_with("pandas.read_xml")))
    )
