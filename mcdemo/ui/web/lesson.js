// A lesson's controls and its figure: the `Figure` of mcdemo/lab/lessons/figure.py.
import { Chart } from "./chart.js";
import { Choice, ImageSlot, h, setChildren, setText } from "./dom.js";

function numberGrid(rows) {
  const cell = (value) => {
    const strength = Math.min(Math.abs(value) / 14, 0.9);
    const colour = `rgba(${value < 0 ? "213,94,0" : "99,91,235"}, ${strength})`;
    const text = Math.abs(value) >= 9.95 ? value.toFixed(0) : `${Number(value.toFixed(1))}`;
    return h("span", { style: `background: ${colour}; ${strength > 0.6 ? "color: white" : ""}` }, text);
  };
  return h("div.mc-numbers", { style: `--columns: ${rows[0].length}` }, ...rows.flat().map(cell));
}

class Tile {
  constructor() {
    this.title = h("strong");
    this.body = h("div.mc-tile-body");
    this.caption = h("figcaption");
    this.slot = new ImageSlot(() => {
      this.slot.image.alt = this.title.textContent;
      this.body.replaceChildren(this.slot.image);
    });
    this.element = h("figure.mc-tile", {}, this.title, this.body, this.caption);
  }

  /** What is still being computed leaves the last picture up, dimmed. */
  set({ title, caption, image, numbers, colour }) {
    const ready = Boolean(image || numbers);
    this.element.classList.toggle("pending", !ready);
    this.title.style.color = colour ?? "";
    setText(this.title, title);
    setText(this.caption, caption);
    if (image) this.slot.set(image);
    if (numbers) this.body.replaceChildren(numberGrid(numbers));
  }
}

class Panel {
  constructor() {
    this.chart = new Chart();
    this.title = h("strong");
    this.element = h("section.mc-card", {}, h("header", {}, this.title, this.chart.legend), this.chart.element);
  }

  set(chart) {
    setText(this.title, chart.title);
    this.chart.set(chart);
  }
}

/** The parts of one lesson's figure. They are made once, and updated in place. */
class Figure {
  tiles = [];
  panels = [];
  tileGrid = h("div.mc-tiles");
  panelRow = h("div.mc-panels");
  element = h("div.mc-figure", {}, this.tileGrid, this.panelRow);

  set({ tiles, charts, columns, beside }) {
    const fill = (parts, Part, values) =>
      values.map((value, k) => {
        (parts[k] ??= new Part()).set(value);
        return parts[k].element;
      });
    setChildren(this.tileGrid, fill(this.tiles, Tile, tiles));
    setChildren(this.panelRow, fill(this.panels, Panel, charts));
    this.element.style.setProperty("--columns", columns);
    this.element.classList.toggle("beside", beside);
  }
}

function control({ name, label, low, high, choices }, value, onchange) {
  if (choices.length) {
    const choice = new Choice(label, Object.fromEntries(choices.map((each) => [each, each])), onchange);
    choice.set(value);
    return h("div.mc-control", {}, label, choice.element);
  }
  const output = h("output", {}, `${value}`);
  const oninput = ({ target }) => {
    setText(output, target.value);
    onchange(Number(target.value));
  };
  return h("label.mc-control", {}, label, h("input", { type: "range", name, min: low, max: high, value, oninput }), output);
}

export default class Lesson {
  #slug = null;
  #figures = new Map();

  constructor() {
    this.controls = h("div.mc-controls");
    this.state = h("span.mc-state", { role: "status" });
    this.holder = h("div.mc-holder");
    this.element = h("div.mc-view.mc-lesson", {}, h("div.mc-card.mc-dials", {}, this.controls, this.state), this.holder);
  }

  main({ slug, controls, values }, channel) {
    if (slug === this.#slug) return;
    this.#slug = slug;
    const change = (name) => (value) => channel.stream({ ...Object.assign(values, { [name]: value }) });
    this.controls.replaceChildren(...controls.map((each) => control(each, values[each.name], change(each.name))));
  }

  live({ slug, parts, state }) {
    if (!this.#figures.has(slug)) this.#figures.set(slug, new Figure());
    const figure = this.#figures.get(slug);
    setChildren(this.holder, [figure.element]);
    figure.set(parts);
    setText(this.state, state);
    this.element.dataset.lesson = slug;
  }
}
