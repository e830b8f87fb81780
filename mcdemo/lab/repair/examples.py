"""The Repair page's examples, opened as a user's files would be."""

from mcdemo.files.picture import Picture
from mcdemo.files.writer import encode
from mcdemo.imaging.damage import Damage
from mcdemo.lab import examples, gallery
from mcdemo.lab.repair.marks import DAMAGE, OCCLUDERS
from mcdemo.lab.repair.state import RepairState
from mcdemo.lab.uploads import File


def scratched() -> RepairState:
    pixels = Damage(dust=90, creases=3).corrupt(gallery.load("chelsea").pixels, 0)
    state = RepairState([File("cat.png", encode(Picture(pixels)))])
    state.find(DAMAGE)
    return state


def behind_a_tree() -> RepairState:
    state = RepairState([File("facade.png", encode(Picture(examples.slanted_facade())))])
    state.find(OCCLUDERS)
    return state


def passers_by() -> RepairState:
    photographs = enumerate(examples.passers_by(), 1)
    return RepairState([File(f"visit-{number}.png", encode(Picture(pixels))) for number, pixels in photographs])
