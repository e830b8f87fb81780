// The Compare page's stage: the input with its brush, a pane for each solver, the chart and the table.
import { Curves } from "./curves.js";
import { Choice, ImageSlot, h, iconButton, setChildren, setText } from "./dom.js";
import { arrange } from "./layout.js";
import { KEYS, Painter } from "./painter.js";
import { Player } from "./player.js";
import { Surface, Viewport } from "./surface.js";
import { Table } from "./table.js";

const VIEWS = { picture: "Picture", error: "Error", outliers: "Outliers" };
const CLOSING_GAP = 80; // ms

function enlargeButton() {
  const button = iconButton("enlarge", "Enlarge", () => {
    button.setAttribute("aria-pressed", button.closest(".mc-pane").classList.toggle("large"));
  });
  addEventListener("keydown", ({ key }) => key === "Escape" && button.closest(".large") && button.click());
  return button;
}

/** A clip's frames are small, and their pixels show only once they are zoomed. */
function paint(context, player, image, { size, viewport }) {
  context.imageSmoothingEnabled ||= viewport.zoom === 1 && !player.element.hidden;
  if (image) player.draw(context, image, size);
}

class InputPane {
  constructor(viewport, player) {
    this.slot = new ImageSlot(() => this.surface.redraw());
    this.surface = new Surface(viewport, `The damaged input. ${KEYS}`, (context) => {
      paint(context, player, this.slot.image, this.surface);
      this.painter.draw(context, 1);
    });
    this.painter = new Painter(this.surface);
    this.hidden = h("span");
    this.reading = h("span");
    this.progress = h("progress");
    this.message = h("label.mc-message", { hidden: "" }, this.reading, this.progress);
    this.surface.element.append(this.message);
    this.element = h(
      "section.mc-card.mc-pane.mc-input",
      {},
      h("header", {}, h("strong", {}, "Input"), ...this.surface.zoomButtons(), enlargeButton()),
      this.surface.element,
      h("footer", {}, h("div.mc-readout", {}, h("i.mc-swatch"), this.hidden), this.painter.toolbar),
    );
  }

  set({ image, size, base, hidden }) {
    this.surface.size = size;
    this.slot.set(image);
    this.painter.fit();
    this.painter.base.set(base);
    setText(this.hidden, `${(100 * hidden).toFixed(1)}% hidden. Paint to hide more.`);
  }
}

class ResultPane {
  #pane = null;
  #size = [1, 1]; // of the picture, whose moving frames may be smaller
  #timers = [];

  constructor(viewport, player, { name, title, kind, colour, judges }, onview) {
    const arrived = () => {
      if (this.slot.image) this.surface.size = this.#size;
      this.surface.redraw();
    };
    this.slot = new ImageSlot(arrived, { bitmaps: true });
    this.surface = new Surface(viewport, `The result of ${title}`, (context) => {
      paint(context, player, this.slot.image, this.surface);
    });
    this.message = h("p.mc-message");
    this.caveats = h("p.mc-caveat", { role: "status" });
    this.surface.element.append(this.message, this.caveats);
    this.view = new Choice(`View of ${title}`, VIEWS, onview);
    this.view.buttons.outliers.hidden = !judges;
    this.view.buttons.outliers.title = "The known pixels that lie far from this fit";
    this.readout = h("div.mc-readout");
    this.state = h("span.mc-state");
    this.element = h(
      "section.mc-card.mc-pane.mc-result",
      { style: `--solver: ${colour}`, "data-solver": name },
      h("header", {}, h("strong", {}, title, h("small", {}, kind)), ...this.surface.zoomButtons(), enlargeButton()),
      this.surface.element,
      h("footer", {}, this.readout, h("div.mc-tools", {}, this.view.element, this.state)),
    );
  }

  set(run, stale, hasTruth, restarting) {
    if (run?.pane !== this.#pane || !run) {
      this.#pane = run?.pane;
      if (run?.pane.image) this.#size = run.size;
      this.#timers.forEach(clearTimeout);
      const [first, ...later] = [...Object.values(run?.pane.passed ?? {}), run?.pane ?? {}];
      // While a new run starts, the last picture stays up, so that the pane does not blink.
      this.#show(first, run?.moving && !run.error);
      // ms; the last is up before the next tick, and a solver's closing frames are not drawn out to fill one
      const gap = Math.min((920 * run?.period) / (later.length + 1), run?.ended ? CLOSING_GAP : Infinity);
      this.#timers = later.map((frame, k) => setTimeout(() => this.#show(frame), (k + 1) * gap));
    }
    const waiting = run?.state.startsWith("Waiting");
    const problem = stale ? "Stale: the settings have changed. Press Run." : run?.error;
    setText(this.message, problem ?? (!run ? (restarting ? "Starting" : "Press Run") : !run.pane.iteration || waiting ? run.state : ""));
    setText(this.caveats, stale ? "" : (run?.caveats.join(" ") ?? ""));
    setText(this.view.buttons.error, hasTruth ? VIEWS.error : "Change");
    this.view.buttons.error.title = `From ${hasTruth ? "the truth" : "the input"}: black is none, and pale yellow 0.25 or more`;
    this.element.classList.toggle("stale", stale);
    this.element.dataset.state = run?.state ?? "";
  }

  #show({ image = null, iteration = 0, readout = "" }, keepPicture = false) {
    if (image || !keepPicture) this.slot.set(image);
    setText(this.readout, readout);
    setText(this.state, iteration ? `Iteration ${iteration}` : "");
    this.element.dataset.iteration = iteration;
  }
}

export default class Compare {
  #solvers = [];
  #live = null;
  #channel = null;
  #panes = new Map();

  constructor() {
    this.viewport = new Viewport();
    this.player = new Player(() => this.#showFrame(), () => this.#request());
    this.inputPane = new InputPane(this.viewport, this.player);
    this.curves = new Curves(() => this.#request());
    this.table = new Table();
    this.stage = h("div.mc-stage");
    this.element = h("div.mc-view", {}, this.player.element, this.stage, this.table.element);
    new ResizeObserver(() => this.#arrange()).observe(this.stage);
  }

  main({ solvers, strokes, rate }, channel) {
    this.player.rate = rate;
    this.#solvers = this.curves.solvers = solvers;
    this.inputPane.painter.sync(strokes, channel);
    for (const solver of solvers.filter(({ name }) => !this.#panes.has(name))) {
      this.#panes.set(solver.name, new ResultPane(this.viewport, this.player, solver, () => this.#request()));
    }
    const panes = solvers.map(({ name }) => this.#panes.get(name).element);
    setChildren(this.stage, [this.inputPane.element, ...panes, this.curves.element]);
    this.stage.dataset.solvers = solvers.length;
    this.#arrange();
    this.#draw();
  }

  input(value) {
    this.inputPane.set(value);
    this.player.set(value.frames);
    this.#arrange();
  }

  reading(value) {
    this.inputPane.message.hidden = !value;
    setText(this.inputPane.reading, value ? `Reading ${value.name}` : "");
    this.inputPane.progress.value = value?.progress ?? 0;
  }

  #showFrame() {
    this.inputPane.painter.showFrame(this.player.frame);
    for (const surface of this.viewport.surfaces) surface.redraw();
  }

  #arrange() {
    arrange(this.stage, this.#solvers.length + 1, this.inputPane.surface.size);
  }

  live(value, channel) {
    [this.#live, this.#channel] = [value, channel];
    this.#draw();
    const laidOut = this.inputPane.surface.box[0] > 0;
    if (value?.moving && laidOut && value.small !== this.#small && !channel.busy) this.#request();
  }

  #request() {
    const views = Object.fromEntries([...this.#panes].map(([name, pane]) => [name, pane.view.value]));
    this.#channel?.stream({ views, replay: this.curves.replay, small: this.#small, moment: this.player.frame });
  }

  /** Whether no pane could show much more than a frame of half the size holds. */
  get #small() {
    const [width, height] = this.#live?.size ?? [1, 1];
    const scale = ({ box }) => Math.min(box[0] / width, box[1] / height) * this.viewport.zoom * devicePixelRatio;
    return this.#solvers.every(({ name }) => scale(this.#panes.get(name).surface) < 0.56);
  }

  #draw() {
    // What is about to start again by itself is not worth calling stale.
    const live = this.#live?.restarting ? { ...this.#live, stale: [] } : this.#live;
    const moving = (live?.moving || live?.restarting) ?? false;
    const hasTruth = live?.hasTruth ?? true;
    const isStale = ({ name }) => live?.stale.includes(name) ?? false;
    const rows = this.#solvers.map(({ name, title, colour }) => {
      const [run, stale] = [live?.solvers[name], isStale({ name })];
      this.#panes.get(name).set(run && { ...run, moving: live.moving, period: live.period, size: live.size }, stale, hasTruth, moving);
      return { title, colour, ...run?.row, state: run && (stale ? `${run.state} (stale)` : run.state) };
    });
    this.table.set(rows, hasTruth);
    this.curves.element.classList.toggle("stale", this.#solvers.every(isStale));
    this.curves.set(live, this.#channel?.busy);
    this.stage.dataset.moving = moving;
    this.stage.dataset.over = !moving && (live?.over ?? true);
    document.body.dataset.run = moving ? "moving" : live?.over === false ? "paused" : "over";
  }
}
