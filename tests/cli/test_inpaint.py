"""`mcdemo inpaint`, from the words typed to the files written."""

import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import mcdemo
from mcdemo.cli import batch, main, terminal
from mcdemo.errors import DivergenceError
from mcdemo.files.reader import read_picture
from tests.cli.helpers import HOLES, QUICK, SPOILED, Screen, names, pixels, write
from tests.files.makers import ALPHA, GREY, RGB, SRGB, exif, gap, png, saved

FRAME = SimpleNamespace(image=RGB, outliers=None)


def test_only_the_holes_change_and_a_pipe_gets_no_progress(inpaint):
    said = inpaint("a.png --mask mask.png -o out.png")
    assert np.array_equal(pixels("out.png")[~HOLES], RGB[~HOLES])
    assert gap(pixels("out.png"), RGB) <= 6
    assert said.startswith("a.png -> out.png (")
    assert (said.count("\n"), said.count("\r"), names()) == (1, 0, ["a.png", "mask.png", "out.png"])


def test_the_flags_mean_what_the_arguments_of_inpaint_do(inpaint):
    inpaint("a.png -o out.png --mask mask.png --solver huber --rank 2 --repair all --seed 3 --option max_iter=2")
    expected = mcdemo.inpaint(SPOILED, HOLES, solver="huber", rank=2, repair="all", seed=3, max_iter=2)
    assert np.array_equal(pixels("out.png"), expected)


def test_a_mask_is_inverted_and_then_grown(inpaint):
    small = np.ones_like(HOLES)
    small[10:12, 13:16] = False
    write("mask.png", saved(small))
    inpaint(f"a.png -o out.png {QUICK} --invert-mask --grow 2")
    assert gap(pixels("out.png"), RGB) <= 6


def test_transparent_pixels_are_filled_and_come_out_opaque(inpaint):
    write("a.png", saved(np.dstack([SPOILED, np.uint8(255) * ~HOLES])))
    assert "white" not in inpaint("a.png -o out.jpg --transparent --solver als --rank 3")
    assert gap(pixels("out.jpg"), RGB) <= 8


def test_a_hole_at_the_rim_of_a_cutout_is_not_filled_with_the_black_behind_it(inpaint):
    seen = np.uint8(np.indices(GREY.shape)[1] > 12)
    cutout = np.dstack([200 * seen, 255 * seen])
    write("a.png", saved(cutout))
    inpaint("a.png --mask mask.png -o out.png")
    assert np.array_equal(pixels("out.png"), cutout)


def test_a_turned_picture_is_masked_upright_and_keeps_its_profile_and_resolution(inpaint):
    write("a.png", saved(np.rot90(SPOILED), exif=exif({274: 6}), icc_profile=SRGB, dpi=(300, 300)))
    inpaint(f"a.png -o out.TIF {QUICK}")
    image = Image.open("out.TIF")
    assert (image.format, image.info["icc_profile"], image.info["dpi"]) == ("TIFF", SRGB, (300, 300))
    assert gap(image, RGB) <= 6


def test_sixteen_bits_survive(inpaint):
    deep = RGB * np.uint16(256) + 77
    write("a.png", png(deep, 16))
    inpaint(f"a.png -o out.png {QUICK}")
    assert np.array_equal(read_picture(Path("out.png").read_bytes()).pixels[~HOLES], deep[~HOLES])


def test_notices_losses_and_caveats_are_printed_unless_quiet(inpaint):
    write("a.png", saved(np.dstack([RGB, ALPHA]), save_all=True, append_images=[Image.new("RGBA", (32, 24))]))
    write("mask.png", saved(np.indices(GREY.shape)[0] == 5))
    said = inpaint(f"a.png -o out.jpg {QUICK} --option max_iter=1")
    for note in ("only the first", "become white", "whole row", "raise max_iter"):
        assert note in said
    assert inpaint(f"a.png -o quiet.jpg {QUICK} --quiet") == ""


def test_a_caveat_that_the_solver_adds_at_its_end_is_printed_once(inpaint, monkeypatch):
    monkeypatch.setattr(batch, "_solve", lambda restoration, *_: restoration.caveats.append("Too few.") or FRAME)
    said = inpaint("a.png -o out.png")
    assert (said.count("note: Too few."), said.count("Nothing is masked")) == (1, 1)


def test_metadata_is_kept_with_a_note_of_the_location_unless_it_is_stripped(inpaint):
    write("a.png", saved(SPOILED, exif=exif({33432: "The archive"}, gps={2: (48.0, 51.0, 30.0)}), icc_profile=SRGB))
    assert "where it was taken" in inpaint(f"a.png -o kept.jpg {QUICK}")
    assert "note" not in inpaint(f"a.png -o bare.jpg {QUICK} --strip-metadata")
    kept, bare = Image.open("kept.jpg"), Image.open("bare.jpg")
    assert (kept.getexif()[33432], kept.getexif().get_ifd(34853)) == ("The archive", {2: (48, 51, 30)})
    assert (dict(bare.getexif()), bare.info["icc_profile"]) == ({}, SRGB)


def test_a_folder_gives_its_pictures_and_nothing_else(inpaint):
    for name in ("b.PNG", "scan 7", "._b.png", "inner/c.png", "mask.png"):
        write(f"[2019]/{name}", saved(HOLES if name == "mask.png" else SPOILED))
    for name, data in (("notes.txt", b"BMW, 1987"), ("b.xmp", b"<x/>"), ("b.nef", b"MM\0*" + bytes(99))):
        write(f"[2019]/{name}", data)
    assert "Repaired 2 of 2" in inpaint("[2019] -o out --mask [2019]/mask.png --solver als --rank 3")
    assert names("out") == ["b.png", "scan 7.png"]


def test_a_folder_of_one_picture_goes_to_a_folder_and_a_damaged_or_absent_picture_is_reported(inpaint):
    write("scans/notes.txt", b"")
    assert "holds no pictures" in inpaint(f"scans -o out {QUICK}", status=2)
    write("scans/b.png", saved(SPOILED))
    inpaint(f"scans -o out {QUICK}")
    assert names("out") == ["b.png"]
    write("scans/c.jpg", b"")
    assert "c.jpg: error: The file is empty" in inpaint(f"scans -o out {QUICK} --overwrite", status=1)


def test_each_picture_gets_the_mask_of_its_name_and_one_without_fails_alone(inpaint):
    for name in ("a.png", "b.1.png", "c.png", "none.png", "twice.png", "broken.png"):
        write(f"scans/{name}", saved(RGB))
    masks = {"a.tif": HOLES, "B.1.bmp": np.roll(HOLES, 5), "c.png.gif": np.roll(HOLES, 9)}
    for name, mask in {**masks, "twice.png": HOLES, "twice.gif": HOLES}.items():
        write(f"masks/{name}", saved(mask, Image.registered_extensions()[Path(name).suffix]))
    write("masks/broken.png", b"")
    said = inpaint("scans --mask masks -o out --save-mask used --solver als --rank 3", status=1)
    assert names("out") == names("used") == ["a.png", "b.1.png", "c.png"]
    assert np.array_equal([pixels(f"used/{name}") > 0 for name in names("used")], list(masks.values()))
    for cause in ("none.png: error: masks has no mask", "could be its mask", "broken.png cannot be used", "3 of 6"):
        assert cause in said


def test_a_picture_is_never_its_own_mask(inpaint):
    assert "has no mask" in inpaint("a.png --mask . -o out.png", status=1)


def test_the_saved_mask_has_the_specks_too_and_is_replaced_only_on_request(inpaint):
    specked = SPOILED.copy()
    specked[3, 3] = 255, 255, 0
    write("a.png", saved(specked))
    words = "a.png --mask mask.png --solver cd-l1 --rank 3 --repair outliers --save-mask found.tif"
    inpaint(f"{words} -o out.png")
    found = pixels("found.tif") > 0
    assert (found[HOLES].all(), found[3, 3], found.mean() < 0.2) == (True, True, True)
    assert np.array_equal(pixels("out.png")[~found], specked[~found])
    assert "found.tif exists" in inpaint(f"{words} -o other.png", status=1)


def test_nothing_masked_gives_the_picture_unchanged_and_a_hint(inpaint):
    said = inpaint("a.png -o out.png --rank 2")
    assert np.array_equal(pixels("out.png"), SPOILED)
    for note in ("Nothing is masked", "--mask FILE", "--rank is not used"):
        assert note in said


def test_a_bad_file_does_not_stop_a_batch(inpaint):
    write("empty.png", b"")
    write("turned.png", saved(np.rot90(RGB)))
    write("scans/été 2.JPG", saved(RGB, "JPEG"))
    said = inpaint(f"empty.png a.png gone.png turned.png scans scans/*.JPG ./a.png -o new/out {QUICK}", status=1)
    assert names("new/out") == ["a.png", "été 2.png"]
    for cause in ("is empty", "cannot be read", "is 32×24 but the picture is 24×32", "Repaired 2 of 5"):
        assert cause in said


@pytest.mark.parametrize("fault", [DivergenceError("It diverged."), MemoryError()])
def test_a_solver_that_fails_does_not_stop_a_batch(inpaint, monkeypatch, fault):
    def solve(*_):
        if faults:
            raise faults.pop()
        return FRAME

    faults = [fault]
    monkeypatch.setattr(batch, "_solve", solve)
    assert "a.png: error: " in inpaint(f"a.png mask.png -o out {QUICK}", status=1)
    assert names("out") == ["mask.png"]


@pytest.mark.parametrize(
    ("words", "made"), [("-o out/", "out/a.png"), ("-o out --format JPG", "out/a.jpg"), ("-o . --format tif", "a.tif")]
)
def test_one_picture_can_go_to_a_folder(inpaint, words, made):
    inpaint(f"a.png {words} {QUICK}")
    assert Image.open(made).format == Image.registered_extensions()[Path(made).suffix]


def test_a_file_is_replaced_only_on_request(inpaint):
    assert "Add --overwrite" in inpaint(f"a.png -o a.png {QUICK} --quiet", status=1)
    assert np.array_equal(pixels("a.png"), SPOILED)
    inpaint(f"a.png -o a.png {QUICK} --overwrite")
    assert gap(pixels("a.png"), RGB) <= 6


def test_a_file_that_appears_during_the_work_is_not_replaced(inpaint, monkeypatch):
    monkeypatch.setattr(batch, "_solve", lambda *_: write("out.png", b"theirs") or FRAME)
    assert "exists" in inpaint(f"a.png -o out.png {QUICK}", status=1)
    assert Path("out.png").read_bytes() == b"theirs"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a.png -o mask.png", "exists"),
        ("a.png -o mask.png/out.png", "cannot be written"),
        (f"a.png -o {'x' * 300}.png", "cannot be written"),
        ("a.png -o out.png --solver als --rank 25", "from 1 to 24"),
        ("a.png -o out.png --mask mask.png --grow 50", "Every pixel is masked"),
        ("wide.png -o out.webp", "16,383"),
    ],
)
def test_a_file_that_cannot_succeed_fails_before_the_slow_work(inpaint, no_solving, words, cause):
    write("wide.png", saved(np.zeros((1, 20_000), np.uint8)))
    assert cause in inpaint(words, status=1)
    assert names() == ["a.png", "mask.png", "wide.png"]


def test_a_folder_that_refuses_files_as_on_windows_is_tried_once(inpaint, no_solving, monkeypatch):
    """There `os.access` calls every folder writable, and so `tempfile` tries one name after another."""
    tried = []

    def refuse(path, *_, **__):
        tried.append(path)
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("os.open", refuse)
    monkeypatch.setattr("tempfile._get_candidate_names", lambda: pytest.fail("tempfile was asked"))
    monkeypatch.setattr("tempfile._O_TMPFILE_WORKS", False, raising=False)
    assert "cannot be written: Permission denied" in inpaint("a.png --mask mask.png -o out/", status=1)
    assert len(tried) == 1


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="sends signals")
def test_a_terminal_that_closes_during_a_write_leaves_no_partial_file(inpaint, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: signal.raise_signal(signal.SIGHUP))
    before = signal.signal(signal.SIGHUP, lambda *_: None)  # under nohup it would be ignored
    try:
        inpaint(f"a.png -o out.png {QUICK}", status=130)
    finally:
        signal.signal(signal.SIGHUP, before)
    assert names() == ["a.png", "mask.png"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a.png", "required: -o"),
        ("a.png --output=", "name is empty"),
        ("a.png -o out.heic", "must end in one of .png"),
        ("a.png -o out", "for a folder"),
        ("a.png b.png -o out.png", "Give -o a folder"),
        ("a.png scans/A.jpg -o out --overwrite", "would both be saved as"),
        ("a.png -o out.png --format jpg", "contradicts"),
        ("a.png -o out.png --mask gone.png", "The mask gone.png cannot be used"),
        ("a.png -o out.png --invert-mask", "needs a mask"),
        ("a.png -o out.png --grow 2", "needs holes"),
        ("a.png -o out.png --mask mask.png --grow -1", "from 0 to 1000"),
        ("a.png -o out.png --solver magic", "Choose from als"),
        ("a.png -o out.png --repair some", "invalid choice"),
        ("a.png -o out.png --rank 0", "1 or more"),
        ("a.png -o out.png --seed -1", "from 0 up"),
        ("a.png -o out.png --option tol", "NAME=VALUE"),
        ("a.png -o out.png --option speed=2", "Its options are max_iter"),
        ("a.png -o out.png --option tol=nan", "from 0 to 1"),
        ("a.png -o out.png --over", "--over"),
        ("a.png -o out.png --find-damage 2", "--find-damage takes a sensitivity from 0 to 1"),
        ("a.png -o out.png --find-damage -0.1", "from 0 to 1, such as 0.7, not '-0.1'"),
        ("a.png -o out.png --find-damage high", "not 'high'"),
        ("a.png -o out.png --find-occluders 0,7", "--find-occluders takes a sensitivity"),
        ("a.png -o out.png --find-occluders=nan", "from 0 to 1"),
        ("a.png -o out.png --corners 0,0 9,0 9,9 0,9", "Add --find-occluders"),
        ("--find-occluders --corners 0,0 9,0 9,9 a.png -o out.png", "four points"),
        ("a.png -o out.png --find-occluders --corners=0,0,9,0,9,9,0,inf", "four points"),
        ("a.png -o out.png --save-mask found.jpg", "would blur"),
        ("a.png -o out.png --save-mask out.png", "would replace the picture out.png"),
        ("a.png -o out.png --save-mask . --overwrite", "would replace the picture a.png"),
        ("a.png b.png -o out --save-mask found.png", "Give --save-mask a folder"),
    ],
)
def test_a_command_that_cannot_be_used_says_why_and_writes_nothing(inpaint, no_solving, words, cause):
    assert cause in inpaint(words, status=2)
    assert names() == ["a.png", "mask.png"]


@pytest.mark.parametrize(("start", "status"), [("", 1), ("--", 2)])
def test_a_name_is_shown_as_text(inpaint, start, status):
    said = inpaint("-o out.png a.png" if start else "-o out.png", f"{start}<b>*é*\x1b[2J\n\u202e\udcff", status=status)
    assert r"<b>*é*\x1b[2J\n\u202e\udcff" in said
    assert said[:-1].isprintable()


def test_progress_gives_the_time_left_at_the_pace_after_the_first_step(monkeypatch):
    clock = iter([0, 30, 40, 50])
    monkeypatch.setattr(terminal.time, "monotonic", lambda: next(clock))
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    progress = terminal.Progress("\a" + "写" * 90, quiet=False)
    for share in (0, 0.1, 0.3):
        progress.advance(share)
    progress.advance(0.2, at_most=True)
    lines = screen.getvalue().split("\r")[1:]
    assert ["left" in line for line in lines] == [False, False, True, True]
    assert " 30%  35 s left  \\x07写" in lines[2]
    assert "at most 3 min left" in lines[3]
    assert all(len(line) + line.count("写") < 80 for line in lines)


@pytest.mark.parametrize("quiet", ["", "--quiet"])
def test_a_terminal_gets_progress_that_is_wiped_at_the_end(inpaint, monkeypatch, quiet):
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    assert main(f"inpaint a.png -o out.png --mask mask.png --solver als {quiet}".split()) == 0
    if quiet:
        assert screen.getvalue() == ""
    else:
        *drawn, blank, last = screen.getvalue().split("\r")
        assert any("Trying rank" in line for line in drawn)
        assert any("%" in line for line in drawn)
        assert (blank.strip(), "a.png -> out.png" in last) == ("", True)


def test_the_help_lists_every_solver_and_the_options_of_the_named_one(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["inpaint", "--help", "--solver", "rtrmc"])
    text = " ".join(capsys.readouterr().out.split())
    for name, solver in mcdemo.SOLVERS.items():
        assert f"{name} {solver.title}" in text
    for name, option in mcdemo.SOLVERS["rtrmc"].options.describe().items():
        assert f"{name} {option.help[:8]}" in text
