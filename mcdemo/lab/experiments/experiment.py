"""An experiment: a scene, and the solvers to run on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mcdemo.completion.registry import MatrixSolver, Solver, look_up
from mcdemo.completion.start import SharedStart
from mcdemo.errors import InputError
from mcdemo.imaging.baselines import BASELINES
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.layouts import LAYOUTS
from mcdemo.imaging.registry import SOLVERS
from mcdemo.imaging.restore import REPAIRS, Restoration
from mcdemo.lab.experiments.scene import Setup
from mcdemo.options import Option

METHODS: Mapping[str, Solver] = {**SOLVERS, **BASELINES}
MAX_SOLVERS = 4
MAX_INNER_STEPS = 50
RANK = Option("rank", int, None, "The rank of the matrix solvers.", 1, 100)
REPAIR = Option("repair", str, "all", "Which pixels may change.", choices=REPAIRS)
LAYOUT = Option("layout", str, "whole", "How the pixels are laid out as a matrix.", choices=tuple(LAYOUTS))


@dataclass(frozen=True)
class Task:
    """One solver's share of an experiment. Equal tasks have equal results."""

    setup: Setup
    solver: str
    rank: int | None
    repair: str
    options: tuple[tuple[str, Any], ...]
    layout: str = "whole"

    def restoration(self, start: SharedStart | None = None) -> Restoration:
        scene, method, seed = self.setup.scene, METHODS[self.solver], self.setup.seed
        return Restoration(
            scene.image, scene.mask, method, self.rank, self.repair, seed, dict(self.options), start, layout=self.layout
        )


@dataclass(frozen=True)
class Experiment:
    setup: Setup
    solvers: tuple[str, ...]
    rank: int | None
    repair: str = "all"
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by solver; only what is not the default
    layout: str = "whole"

    def __post_init__(self) -> None:
        if self.layout not in self.setup.layouts:  # a picture has taken a clip's place, or a clip a picture's
            object.__setattr__(self, "layout", self.setup.layouts[0])

    def task(self, solver: str) -> Task:
        on_matrix = isinstance(METHODS[solver], MatrixSolver)
        rank, layout = (self.rank, self.layout) if on_matrix else (None, self.setup.layouts[0])
        return Task(self.setup, solver, rank, self.repair, tuple(sorted(self.options.get(solver, {}).items())), layout)

    def with_layout(self, layout: Any) -> "Experiment":
        if LAYOUT.check(layout) not in self.setup.layouts:
            raise InputError(f"The layout must be {' or '.join(self.setup.layouts)} for this picture, not {layout}.")
        return replace(self, layout=layout)

    @property
    def rank_limit(self) -> tuple[int, str]:
        """The highest rank that the layout allows, and the scene in words."""
        scene = self.setup.scene
        return LAYOUTS[self.layout].rank_limit((*scene.mask.shape, scene.image.size // scene.mask.size))

    def default_option(self, solver: str, name: str) -> Any:
        return LAYOUTS[self.layout].defaults(METHODS[solver]).get(name, describe_option(solver, name).default)

    def option(self, solver: str, name: str) -> Any:
        return self.options.get(solver, {}).get(name, self.default_option(solver, name))

    def with_option(self, solver: str, name: str, value: Any) -> "Experiment":
        own = {**self.options.get(solver, {}), name: describe_option(solver, name).check(value)}
        if value == self.default_option(solver, name):
            del own[name]
        return replace(self, options={key: given for key, given in {**self.options, solver: own}.items() if given})

    def check(self) -> None:
        """Raise InputError if this cannot run at all."""
        if not self.solvers:
            raise InputError("No solver is chosen. Pick one under Solvers.")
        if self.setup.scene.mask.all():
            raise InputError("Every pixel is hidden, so there is nothing to restore from. Leave some of them visible.")
        highest, scene = self.rank_limit
        if any((self.task(solver).rank or 0) > highest for solver in self.solvers):
            raise InputError(f"There are only ranks up to {highest} for {scene}. Lower the rank, or use Auto.")


def kind_of(solver: str) -> str:
    return "baseline" if solver in BASELINES else "robust" if METHODS[solver].robust else "ℓ2"


def describe_option(solver: Any, name: Any) -> Option:
    known = look_up(solver, METHODS).options.describe()
    if name not in known:
        raise InputError(f"{solver} has no option {name!r:.40}.")
    # An iteration cannot be interrupted, and holds a worker that a class shares.
    return replace(known[name], high=MAX_INNER_STEPS) if name == "inner_steps" else known[name]


def check_solvers(names: Any) -> tuple[str, ...]:
    if not isinstance(names, list) or len(names) > MAX_SOLVERS:
        raise InputError(f"The solvers must be a list of at most {MAX_SOLVERS}.")
    return tuple(dict.fromkeys(look_up(name, METHODS).name for name in names))


# Ruppel, Muma & Zoubir's Figure 1, from their random start.
FIRST = Experiment(
    Setup(damage=Damage(text="Robust matrix completion", salt_pepper=0.3)),
    solvers=("als", "pseudo-huber"),
    rank=6,
    options={"als": {"start": "random"}, "pseudo-huber": {"start": "random"}},
)
