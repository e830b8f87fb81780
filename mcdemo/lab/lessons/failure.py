"""Where does low rank fail?"""

from dataclasses import dataclass, replace

from mcdemo.completion.registry import RUPPEL
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.layouts.blocks import Blocks
from mcdemo.imaging.strokes import Stroke
from mcdemo.lab.experiments.experiment import FIRST, Experiment
from mcdemo.lab.experiments.scene import Setup
from mcdemo.lab.lessons.figure import Compute, Figure, Lesson
from mcdemo.lab.lessons.tiles import error_tile, input_tile, result_tile, truth_tile
from mcdemo.options import Settings, option

_TEXT = Damage(text=FIRST.setup.damage.text)
CASES = {
    "Tilt": Setup("tilted", damage=_TEXT),
    "Photograph": Setup("chelsea", damage=_TEXT),
    "Hidden rows": Setup("plaid", strokes=(Stroke("rectangle", 1, (0, 122, 511, 133)),)),
    "Upright trunk": Setup("trunk", damage=_TEXT),
    "Trunk painted out": Setup("trunk", strokes=(Stroke("rectangle", 1, (298, 0, 323, 383)),)),
}


@dataclass(frozen=True)
class Controls(Settings):
    case: str = option("Tilt", "The trouble", choices=tuple(CASES))


def _experiment(controls: Controls) -> Experiment:
    return Experiment(
        CASES[controls.case], ("pseudo-huber", "patches"), FIRST.rank, options={"patches": {"max_iter": 40}}
    )


def figure(controls: Controls, compute: Compute) -> Figure:
    experiment = _experiment(controls)
    whole, patches = (experiment.task(solver) for solver in experiment.solvers)
    blocks = replace(whole, layout="blocks", rank=Blocks.rank)
    return Figure(
        [
            input_tile(compute, experiment.setup, "Input"),
            result_tile(compute, whole, f"Whole, rank {whole.rank}"),
            result_tile(compute, blocks, f"Blocks, rank {blocks.rank}"),
            result_tile(compute, patches),
            truth_tile(compute, experiment.setup),
            error_tile(compute, whole),
            error_tile(compute, blocks),
            error_tile(compute, patches),
        ],
        columns=4,
    )


LESSON = Lesson(
    slug="failure",
    label="Failure",
    title="Where does low rank fail?",
    text="Rank knows rows and columns, and nothing of neighbours. The rows of a **tilted** facade or a **photograph** "
    "do not repeat. **Hidden rows** leave no clue. An **upright trunk** is itself of rank one, so it is kept."
    "\n\nMake each small **block** a row, and the same solver fits any picture. Groups of similar patches also carry "
    "texture across a gap.",
    formula=r"\operatorname{rank}(X+uv^\top)\le\operatorname{rank}X+1",
    to_try="Blocks mend the tilt and the cat, but all three keep the trunk. Paint it out: the gap is wider than a "
    "block, and only patch groups rebuild the wall.",
    citation=f"The occlusion experiment of {RUPPEL}",
    controls=Controls,
    figure=figure,
    experiment=_experiment,
)
