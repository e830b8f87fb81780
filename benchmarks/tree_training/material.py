"""Photographed trees, walls and street furniture, read from unpacked Debian packages. docs/licences.md credits them."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.training.photographs import cutouts, photographs

# The textures of three games, by name. A model chose them, and the parts below that show no tree.
_TREES = re.compile(
    r"Trees/(Cardos[13]|Eucalipto1.m|buk1|bukszpan1|laurier|lipa1|pinus_\w+|sierra_bush.|tilleul)\.png"
    r"|dirt-2/tree1[035]_n|dirt-3/tree_(bush2|gum2?)_|brondehach/tree[12]_n|corkscrew/tree(SC2?)?_n"
    r"|e-track-2/tree(11|7|9)_n|e-track-3/tree(12|195)_n|e-track-6/tree_(apple|bush|maple)_n|forza/treetd_n"
    r"|g-track-1/tree53_n|rk_tree_[23]_n|street-1/tree(-new|g10)_n|wheel-1/tree[256]_n|wheel-2/tree(g11)?_n"
    r"|veg/(berry-bush|birch|bland-birch|brown-tree|bush|crooked-tree.|fine-tree|fir|first-branch|green-tree2?|ivy"
    r"|horse-chestnut-tree|olive-bush|palm(-tree2?|3|4)|pear-tree|purple-leaf-plum|red-tree|spruce(-little)?"
    r"|thick-tree|thin-bush|wide-tree2?|willow|dry-slim-bush2)\.png"
)
_WALLS = re.compile(
    r"dirt-2/(house1[235]|pitfacade2)\.|PALAZB0[38]\.|e-track-2/(block[45][fs]|house(17|18|2[2-8]|3[2-6])facade"
    r"|house(25|33)side)\.|street-1/tr-building8\.|castle-arbor_n"
)
_MASONRY = re.compile(
    r"dirt-1/rock3|dirt-2/(concretetile|wall-concrete|wall11)|newdirt\.|michigan/wall4|2/rockwall\.|PALAZB0[38]\."
    r"|house25roof|rock-wall-e2|rock1-[ew]|e-track-6/(wall2|grass3)\.|wall-grey|ruudskogen/sand01"
)
_LAWNS = re.compile(r"grass-bw-d2|grass-aa|/grass-e[23]\.|e-track-6/GRASS\.|ruudskogen/grass02|/gravel-end-e2")
_THINGS = re.compile(r"treeUGLIES0[23]_n|corkscrew/treeC[34]_n|michigan/truck_arbor_(ctd|tita)_n|TRIBA0[67]_arbor")
# Rows of FlightGear's atlas of facades, which is 256 pixels wide.
_ATLAS_ROWS = (
    (4608, 5110), (5380, 5630), (5640, 6140), (7410, 7750), (7760, 8190), (8730, 9190), (9540, 9790), (9800, 9975),
    (9985, 10240), (10250, 10440), (11570, 11830), (11840, 12100), (12150, 12255), (12290, 12520),
    (12670, 12850), (13220, 13340), (13350, 13590), (13610, 13930), (13940, 14330), (14340, 14830), (15240, 15690),
    (15700, 16090),
)  # fmt: skip
# The left, top, right and bottom of the part that is used, in tenths.
_MONUMENTS = {
    "zimniPalace": (0, 0, 10, 10), "tajMahal": (2, 1, 8, 6), "arcDeTriomphe": (2, 0, 8, 9), "IndiaGate": (3, 0, 8, 7),
    "leaningTowerOfPisa": (2, 0, 8, 9), "cathedral": (0, 1, 10, 9), "parthenon": (0, 0, 10, 9),
    "colosseum": (2, 0, 9, 8), "usCapitol": (0, 0, 10, 7), "empireState": (0, 1, 10, 10), "monument1": (1, 1, 9, 10),
    "brandenburgGate": (0, 0, 10, 10), "kutubMinar": (3, 0, 8, 9), "lincolnMemorial": (1, 0, 10, 6),
    "konarkSunTemple": (0, 0, 10, 10), "charminar": (0, 0, 10, 10), "hawaMahal": (0, 0, 10, 10),
    "victoriaMemorial": (1, 0, 9, 7), "mysorePalace": (0, 0, 10, 7), "goldenTemple": (0, 2, 10, 10),
    "qutubMinar": (0, 0, 10, 9), "chateaudeChambord": (1, 0, 9, 6), "palaisdesPapes": (0, 0, 9, 10),
    "reimsCathedral": (0, 0, 10, 7), "eiffelTower": (3, 0, 7, 8), "arlesAmphitheater": (0, 2, 10, 10),
    "chateaudeChenonceau": (3, 0, 10, 10), "berlinCathedral": (0, 0, 10, 7), "petra": (0, 0, 10, 9),
    "chichenItza": (1, 0, 9, 8), "greatStupa": (1, 0, 9, 10), "operaHouse": (0, 0, 10, 10), "solar4": (2, 1, 10, 10),
    "italy": (0, 0, 10, 10), "japan": (0, 0, 10, 10), "orchestra": (0, 0, 10, 10), "ireland": (0, 0, 10, 10),
    "mexico": (0, 0, 10, 10), "america": (0, 0, 10, 10), "mountRushmore": (1, 0, 10, 5), "navajo": (0, 0, 10, 8),
}  # fmt: skip
_STAMPS = ("clothes", "hobbies", "household", "people", "sports", "town", "vehicles")
_LARGEST = 900


def _textures(packages: Path, wanted: re.Pattern[str]) -> Iterator[np.ndarray]:
    files = {str(path): path.read_bytes for path in sorted(packages.rglob("*")) if path.suffix in (".png", ".rgb")}
    archive = zipfile.ZipFile(next(packages.glob("trigger-rally-data/**/data.zip")))
    for name in [*files, *sorted(archive.namelist())]:
        if wanted.search(name):
            yield _array(Image.open(io.BytesIO(files[name]() if name in files else archive.read(name))), "RGBA")


def _array(picture: Image.Image, mode: str) -> np.ndarray:
    picture = picture.convert(mode)
    picture.thumbnail((_LARGEST, _LARGEST), Image.Resampling.LANCZOS)
    return np.asarray(picture)


def trees(packages: Path) -> list[np.ndarray]:
    """RGBA, each standing on its lower edge."""
    return list(_textures(packages, _TREES))


def things(packages: Path) -> list[np.ndarray]:
    """RGBA cut-outs that are no trees, so that being pasted in does not give a tree away."""
    return [*_textures(packages, _THINGS), *(_array(each, "RGBA") for each in cutouts(packages, _STAMPS))]


def walls(packages: Path) -> list[np.ndarray]:
    """RGB facades, square on."""
    atlas = np.asarray(Image.open(next(packages.glob("flightgear-data-base/**/atlas_facades.png"))).convert("RGB"))
    return [
        *(atlas[top:bottom] for top, bottom in _ATLAS_ROWS),
        *(each[..., :3] for each in _textures(packages, _WALLS)),
    ]


def surfaces(packages: Path, *, lawns: bool) -> list[np.ndarray]:
    """RGB tiles of brick, rubble and plaster, or of grass, each at several sizes."""
    tiles = (Image.fromarray(each[..., :3]) for each in _textures(packages, _LAWNS if lawns else _MASONRY))
    return [np.asarray(tile.resize((side, side))) for tile in tiles for side in (48, 80, 130, 210, 340)]


def monuments(packages: Path) -> list[np.ndarray]:
    """RGB carving, rock, crowds and sky."""
    parts = []
    for name, picture in photographs(packages):
        if tenths := _MONUMENTS.get(Path(name).stem):
            parts.append(_array(picture.crop(tuple(np.multiply(tenths, 2 * picture.size) // 10)), "RGB"))
    return parts
