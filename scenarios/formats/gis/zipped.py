"""The layer that is meant in a zip archive, with the files that belong to it."""

import io
import zipfile
from dataclasses import replace
from pathlib import PurePosixPath

from roadwatt.scenarios.formats.archives import GIS_ENDINGS, is_zip, naming_damage, read_part, visible_parts
from roadwatt.scenarios.formats.gis.layer import GisSource
from roadwatt.scenarios.formats.text import File
from roadwatt.scenarios.schema import limits

_SHAPEFILE_KINDS = {1: "POINT", 8: "POINT", 3: "LINE", 5: "POLYGON"}


def unzipped(source: GisSource) -> GisSource:
    """`source` itself if it is no zip archive or holds no layer."""
    file = source.file
    if not is_zip(file):
        return source
    with naming_damage(file), zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        parts = visible_parts(archive)
        found = [part for part in parts if part.filename.lower().endswith(GIS_ENDINGS)]
        if not found:
            return source
        limits.within(len(found), 1000, "layers", file.name)
        if len(found) > 1 or found[0].filename.lower().endswith(".shp"):
            stems = [PurePosixPath(part.filename).stem for part in found]
            names = stems if len(set(stems)) == len(stems) else [part.filename for part in found]
            chosen = source.choose({name: _kind(archive, part) for name, part in zip(names, found, strict=True)})
            found = [found[names.index(chosen)]]
            source = replace(source, layer=None)
        stem, _, ending = found[0].filename.lower().rpartition(".")
        own = {part.filename.lower().removeprefix(stem): part for part in parts}
        wanted = [end for end in (f".{ending}", ".shx", ".dbf", ".prj", ".cpg") if end in own]
        limits.within(sum(own[end].file_size for end in wanted), limits.UNPACKED_BYTES, "bytes unpacked", file.name)
        files = {end: File(file.name, read_part(archive, own[end], own[end].file_size), file.remarks) for end in wanted}
    return replace(source, file=files[f".{ending}"], beside=files.get)


def _kind(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> str:
    header = read_part(archive, part, 33)
    if part.filename.lower().endswith(".shp") and len(header) == 33:
        return _SHAPEFILE_KINDS.get(header[32] % 10, "")
    return "GEOMETRY"
