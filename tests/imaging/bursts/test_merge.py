import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from mcdemo import InputError, RecoveryWarning, cores
from mcdemo.imaging.bursts import merge_burst, pipeline, remove_occlusions, uncover
from mcdemo.imaging.findings import finish
from tests.imaging.bursts.scenes import SHAPE, burst, figure, sand, shoot, street, view, worst

STREET = street()
CLEAN = view(STREET)


@pytest.fixture
def three():
    return burst(STREET, [[30], [80], [130]])


def merged(*args, **options):
    return finish(merge_burst(*args, **options))


def test_a_figure_goes_and_every_other_pixel_stays_bit_for_bit(three):
    for photograph in three:
        photograph.flags.writeable = False
    result = merged(three)
    assert worst(result.image, CLEAN) < 5 and result.caveats == ()
    assert result.removed[view(figure(30))].all()
    assert not result.removed[~ndimage.binary_dilation(view(figure(30)), iterations=14)].any()
    assert np.array_equal(result.image[~result.removed], three[0][~result.removed])


@pytest.mark.parametrize("others", [[[80]], [[80], [130]]])
def test_a_clear_reference_comes_back_unchanged(others):
    photographs = burst(STREET, [[], *others])
    result = merged(photographs)
    assert np.array_equal(result.image, photographs[0]) and not result.removed.any()


def test_any_photograph_can_be_the_reference(three):
    assert worst(remove_occlusions(np.array(three), reference=2), view(STREET, 2)) < 5


def test_outlines_settle_what_two_photographs_cannot_vote_on():
    assert worst(remove_occlusions(burst(STREET, [[40], [110]])), CLEAN) < 5


def test_someone_who_lingers_in_most_photographs_goes():
    assert worst(remove_occlusions(burst(sand(), [[60], [61], [60], [59], []], coat=(40, 40, 90))), view(sand())) < 5


def test_neither_outline_nor_colour_outvotes_a_majority_that_holds_still():
    """A dark coat hides a white sign before a dark hedge: the sign has the outline, and the coat the usual colour."""
    scene = STREET.copy()
    scene[30:110, 30:110] //= 5
    scene[60:76, 62:78] = 240
    photographs = burst(scene, [[60], [], [], [], [], [130]], coat=(22, 24, 28))
    assert worst(remove_occlusions(photographs), view(scene)) < 6


def test_a_bird_smaller_than_a_superpixel_goes():
    world = sand()
    world[40:42, 100:102] = 20
    assert worst(remove_occlusions([shoot(world, 0), *(shoot(sand(), 5 * k) for k in (1, 2, 3))]), view(sand())) < 6


def test_a_stroke_takes_what_one_photograph_shows_and_changes_nothing_else():
    photographs, marks = burst(STREET, [[60, 130], [60], [60], [60], [60], []], (40, 40, 90)), np.zeros(SHAPE, bool)
    marks[24:97, 40:80] = True
    picture, left = finish(uncover(photographs, marks))
    assert not left.any() and worst(picture[:, :100], CLEAN[:, :100]) < 6
    assert np.array_equal(picture[~marks], photographs[0][~marks])


def test_a_stroke_over_what_every_photograph_has_is_left_to_fill():
    marks = ndimage.binary_dilation(view(figure(60)), iterations=4)
    assert np.array_equal(finish(uncover(burst(STREET, [[60], [60], [60]], (220, 40, 40)), marks))[1], marks)


def test_a_friend_who_sways_in_every_photograph_stays_whole_and_the_passer_by_goes():
    photographs = burst(STREET, [[60, 130], [62], [58], [61]], coat=(220, 40, 40))
    result = merged(photographs)
    assert "do not settle" in result.caveats[0]
    assert worst(result.image, burst(STREET, [[60]], coat=(220, 40, 40))[0]) < 5


def test_a_friend_in_patterned_clothes_who_shifts_a_little_stays_whole():
    friend, cloth = figure(70) | figure(80) | figure(75, 45), data.astronaut()[::2, ::2][:140, :180]
    worlds = [np.where(np.roll(friend, x, 1)[..., None], np.roll(cloth, x, 1), STREET) for x in (0, 5, -4)]
    photographs = [shoot(world, number) for number, world in enumerate(worlds)]
    result = merged(photographs)
    assert "do not settle" in result.caveats[0] and worst(result.image, photographs[0]) < 5


def test_a_shadow_goes_with_its_figure():
    world = STREET * (1 - 0.3 * ndimage.gaussian_filter(figure(55, 75) * 1.0, 2))[..., None]
    world[figure(40)] = 230
    assert worst(remove_occlusions([shoot(world, 0), *burst(STREET, [[], [100], [130]])[1:]]), CLEAN) < 6


def test_plain_ground_outvotes_patterned_figures_that_march_in_step():
    cloth = np.kron(np.random.default_rng(1).integers(0, 256, (35, 45, 3)), np.ones((4, 4, 1)))
    crowd, photographs = figure(15, 32) | figure(30, 90) | figure(90, 35) | figure(105, 88), []
    for number in range(3):
        moved = np.roll(crowd, 24 * number, axis=1)[..., None]
        photographs.append(shoot(np.where(moved, np.roll(cloth, 24 * number, axis=1), sand()), number))
    assert worst(remove_occlusions(photographs), view(sand())) < 8


def test_water_stays_as_it_was_and_the_figure_in_front_of_it_goes():
    rng, photographs = np.random.default_rng(0), []
    for number, x in enumerate((30, 80, 130)):
        world = STREET.copy()
        world[75:] = 60 * ndimage.gaussian_filter(rng.normal(size=(65, 180, 1)), (0.7, 2, 0)) + [70, 110, 140]
        world[figure(x, 80)] = 220, 40, 40
        photographs.append(shoot(world, number))
    result = merged(photographs)
    assert not result.removed[:, 60:].any()
    assert (result.image[70:, :, 0] < result.image[70:, :, 2]).all()


def test_exposure_white_balance_and_vignetting_leave_no_seam(three):
    rows, cols = np.ogrid[-1 : 1 : SHAPE[0] * 1j, -1 : 1 : SHAPE[1] * 1j]
    three[1] = np.uint8(255 * (three[1] / 255 * [0.6, 0.7, 0.8]) ** 0.85)
    three[2] = np.uint8(three[2] * 1.15 * (1 - 0.1 * (rows**2 + cols**2))[..., None])
    assert worst(remove_occlusions(three), CLEAN) < 6


def test_what_no_photograph_shows_is_filled_and_located():
    with pytest.warns(RecoveryWarning, match=r"No photograph shows the scene around x=(6\d|7\d), y=(5\d|6\d)"):
        result = remove_occlusions(burst(sand(), [[64], [76]]))
    assert worst(result, view(sand())) < 15


@pytest.mark.parametrize("turns", [1, 2])
def test_the_other_may_be_turned_larger_and_of_another_dtype(three, turns):
    other = np.rot90(cv2.resize(three[1], None, fx=1.6, fy=1.6, interpolation=cv2.INTER_CUBIC), turns) / 255
    assert worst(remove_occlusions([three[0], other]), CLEAN) < 10


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: (x * np.uint16(257)).astype(">u2"),
        lambda x: np.asfortranarray(x / 255, np.float16),
        lambda x: x[..., 1],
        lambda x: x[..., 1:2] / 255,
        lambda x: np.dstack([x, np.full(SHAPE, 255, np.uint8)]),
        lambda x: np.dstack([x, x]),
    ],
)
def test_the_result_has_the_references_shape_and_dtype(three, convert):
    result, clean = remove_occlusions([convert(photograph) for photograph in three]), convert(CLEAN)
    assert (result.shape, result.dtype) == (clean.shape, clean.dtype)
    assert worst(result, clean) < 6 / 255 * (1 if clean.dtype.kind == "f" else np.iinfo(clean.dtype).max)


def test_colour_clears_grey_and_leaves_its_alpha_alone(three):
    alpha = np.random.default_rng(0).integers(0, 256, SHAPE, np.uint8)
    result = remove_occlusions([np.dstack([cv2.cvtColor(three[0], cv2.COLOR_RGB2GRAY), alpha]), *three[1:]])
    assert worst(result[..., 0], cv2.cvtColor(CLEAN, cv2.COLOR_RGB2GRAY)) < 5
    assert np.array_equal(result[..., 1], alpha)


def test_grey_clears_colour_and_says_that_the_colour_is_a_guess():
    first, second = burst(sand(), [[40], [110]], coat=(20, 40, 170))
    with pytest.warns(RecoveryWarning, match="its colour is a guess"):
        result = remove_occlusions([first, cv2.cvtColor(second, cv2.COLOR_RGB2GRAY)])
    assert worst(result, view(sand())) < 6


def test_holes_are_missing_entries_in_any_photograph(three):
    first, second = three[0] / 255, np.ma.masked_array(three[1])
    first[95:112, 60:100] = first[::9, 20:140:9] = np.nan
    second.data[40:70, 25:50], second[40:70, 25:50] = 255, np.ma.masked
    result = merged([first, second, three[2]])
    assert worst(255 * result.image, CLEAN) < 6 and result.removed[np.isnan(first[..., 0])].all()


def test_decisions_on_small_copies_are_carried_out_at_full_size(three, monkeypatch):
    monkeypatch.setattr(pipeline, "_SMALL_PIXELS", 15_000)
    *large, clean = (cv2.resize(x, None, fx=3, fy=3, interpolation=cv2.INTER_CUBIC) for x in (*three, CLEAN))
    assert worst(remove_occlusions(large), clean) < 8


def test_fifty_photographs_merge():
    photographs = [x[25:95, 15:105] for x in burst(STREET, [[40 + 17 * (n % 4)] for n in range(50)])]
    assert worst(remove_occlusions(photographs), CLEAN[25:95, 15:105]) < 5


def test_a_photograph_of_something_else_is_left_out_by_name(three):
    result = merged([three[0], data.chelsea()[::2, ::2], *three[1:]], names=["a", "cat.jpg", "b", "c"])
    assert result.caveats == ("cat.jpg could not be aligned with the reference, and was left out.",)
    assert worst(result.image, CLEAN) < 5


def test_it_is_an_error_if_none_can_be_aligned(three):
    noise = np.random.default_rng(0).random((*SHAPE, 3))
    with pytest.raises(InputError, match="No other photograph could be aligned"):
        remove_occlusions([three[0], noise, np.full(SHAPE, 0.5), three[0][:, ::-1]])


def test_blank_ground_is_taken_to_be_the_same_view_with_a_warning():
    photographs = np.full((2, *SHAPE), 200, np.uint8)
    photographs[0][view(figure(40))], photographs[1, 50:65, 100:140] = 30, 90
    with pytest.warns(RecoveryWarning, match="Photograph 1 has no still detail"):
        assert worst(remove_occlusions(photographs), np.full(SHAPE, 200)) <= 1


def test_a_seed_gives_one_result_in_threads_and_on_any_number_of_cores(three, monkeypatch):
    threads = cv2.getNumThreads()
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: remove_occlusions(three, seed=3), range(2)))
    monkeypatch.setattr(cores, "CORES", 5)
    monkeypatch.setattr(cores, "_WORTH_A_THREAD", 1)
    cv2.setRNGSeed(99)
    cv2.setNumThreads(3)
    try:
        alone = remove_occlusions(three, seed=3)
    finally:
        cv2.setNumThreads(threads)
    assert all(np.array_equal(alone, result) for result in results)


def test_progress_only_rises(three):
    shares = list(merge_burst(three))
    assert len(shares) > 10 and shares == sorted(shares) and shares[0] >= 0 and shares[-1] <= 1


def test_checking_a_burst_does_not_load_opencv():
    code = "import sys, mcdemo.imaging.bursts; print('cv2' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
