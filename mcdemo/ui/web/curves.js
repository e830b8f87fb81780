// The Compare page's live chart, with its switches and the replay slider.
import { Chart } from "./chart.js";
import { Choice, h, setText } from "./dom.js";

const GREY = "#868B96";
const MEASURES = { error: "All pixels", hidden_error: "Hidden pixels", objective: "Objective" };
const AXES = { iteration: "Iterations", seconds: "Seconds" };

export class Curves {
  solvers = [];
  live = null;

  /** `onreplay(iteration)` gets null at the slider's end. */
  constructor(onreplay) {
    this.chart = new Chart();
    this.measure = new Choice("Measure", MEASURES, () => this.draw());
    this.axis = new Choice("Axis", AXES, () => this.draw());
    this.title = h("strong");
    this.slider = h("input", { type: "range", min: 1, "aria-label": "Replay" });
    this.slider.addEventListener("input", () => {
      onreplay(this.replay);
      this.draw();
    });
    this.position = h("output");
    this.element = h(
      "section.mc-card.mc-curves",
      {},
      h("header", {}, this.title, this.chart.legend, this.measure.element, this.axis.element),
      this.chart.element,
      h("label.mc-replay", {}, "Replay", this.slider, this.position),
    );
  }

  get replay() {
    return this.slider.disabled || this.slider.value === this.slider.max ? null : Number(this.slider.value);
  }

  /** While `dragging`, the slider is ahead of Python and is left alone. */
  set(live, dragging) {
    this.live = live;
    this.slider.disabled = !live || live.moving || live.last < 2;
    this.slider.max = Math.max(live?.last ?? 2, 2);
    if (!dragging || this.slider.disabled) this.slider.value = live?.replay ?? this.slider.max;
    const hasTruth = live?.hasTruth ?? true;
    setText(this.measure.buttons.error, hasTruth ? MEASURES.error : "Held-out pixels");
    this.measure.buttons.hidden_error.hidden = !hasTruth;
    if (!hasTruth && this.measure.value === "hidden_error") this.measure.set("error");
    this.draw();
  }

  draw() {
    const [measure, axis, live] = [this.measure.value, this.axis.value, this.live];
    const shown = this.solvers.filter(({ name }) => live?.solvers[name]?.curve[measure].some((y) => y !== null));
    const end = Math.max(axis === "seconds" ? 0.1 : 10, ...shown.map(({ name }) => live.solvers[name].curve[axis].at(-1)));
    const lines = shown.flatMap((solver) => this.#lines(solver, live.solvers[solver.name].curve, 1.03 * end));
    const reference = { error: live?.reference[0], hidden_error: live?.reference[1] }[measure];
    if (reference) lines.push({ name: "Damaged input", x: [0, 1.03 * end], y: [reference, reference], colour: GREY, dash: "dot", width: 1.5 });

    const error = live?.hasTruth === false ? "Median error on held-out pixels (no truth)" : "RMSE";
    setText(this.title, measure === "objective" ? "Objective ÷ its first value" : error);
    setText(this.position, live?.last ? `${this.replay ?? live.last} of ${live.last}` : "");
    this.chart.set({
      revision: `${measure} ${axis}`,
      x_title: axis === "seconds" ? "Seconds in the solver" : "Iteration",
      x_range: [0, 1.03 * end],
      log_y: measure === "objective",
      from_zero: true,
      lines,
      marks: this.replay && axis === "iteration" ? [[this.replay, ""]] : [],
    });
  }

  #lines({ title: plain, name, kind, colour, dash }, curve, end) {
    const title = this.live.stale.includes(name) ? `${plain} (stale)` : plain;
    const [measure, x] = [this.measure.value, curve[this.axis.value]];
    const first = curve.objective.find((value) => value) ?? 1;
    const y = measure === "objective" ? curve.objective.map((value) => value && value / first) : curve[measure];
    if (kind === "baseline") return [{ name: title, x: [0, end], y: [y.at(-1), y.at(-1)], colour, dash, width: 2 }];
    const dots = (name, places, marker) => {
      return { name, x: places.map((k) => x[k]), y: places.map((k) => y[k]), colour, mode: "markers", marker };
    };
    const stages = curve.stage.flatMap((shrunk, k) => (shrunk ? [k] : []));
    const here = Math.max(0, curve.iteration.findLastIndex((iteration) => iteration <= (this.replay ?? Infinity)));
    return [
      { name: title, x, y, colour, dash },
      dots("", [here], { size: 9 }),
      ...(stages.length ? [dots("δ shrinks", stages, { symbol: "diamond-open", size: 11, line: { width: 2 } })] : []),
    ];
  }
}
