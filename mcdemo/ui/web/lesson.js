// A lesson's controls and its figure: the `Figure` of mcdemo/lab/lessons/figure.py.
import { Camera } from "./camera.js";
import { Chart } from "./chart.js";
import { Choice, ImageSlot, h, setChildren, setText } from "./dom.js";
import { Globe } from "./globe.js";
import { Tour } from "./tour.js";

function numberGrid(rows) {
  const cell = (value) => {
    if (value === null) return h("span.mc-gap", {}, "?");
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
  #fields = null;
  tiles = [];
  panels = [];
  globes = [];
  camera = new Camera();
  tour = new Tour(() => this.set(this.#fields));
  tileGrid = h("div.mc-tiles");
  panelRow = h("div.mc-panels");
  globeRow = h("div.mc-globes");
  element = h("div.mc-figure");

  set(fields) {
    this.#fields = fields;
    let { tiles, charts, globes, slides, columns, beside } = fields;
    const slide = slides.length ? this.tour.set(slides) : null;
    if (slide) {
      globes = [{ ...globes[0], shapes: [...globes[0].shapes, ...slide.shapes], view: slide.view }];
      charts = [slide.chart];
    }
    const fill = (parts, make, values) =>
      values.map((value, k) => {
        (parts[k] ??= make()).set(value);
        return parts[k].element;
      });
    setChildren(this.tileGrid, fill(this.tiles, () => new Tile(), tiles));
    setChildren(this.panelRow, fill(this.panels, () => new Panel(), charts));
    setChildren(this.globeRow, fill(this.globes, () => new Globe(this.camera), globes));
    setChildren(this.element, [this.globeRow, ...(slide ? [this.tour.story] : []), this.tileGrid, this.panelRow]);
    this.element.style.setProperty("--columns", columns);
    this.element.dataset.layout = slide ? "tour" : globes.length ? "globes" : beside ? "beside" : "beneath";
  }
}

/** Words are chosen with buttons, and numbers with a slider. */
function control({ name, label, low, high, choices }, value, onchange) {
  if (typeof choices[0] === "string") {
    const choice = new Choice(label, Object.fromEntries(choices.map((each) => [each, each])), onchange);
    choice.set(value);
    return h("div.mc-control.mc-words", { "data-name": name }, label, choice.element);
  }
  const range = choices.length ? { min: 0, max: choices.length - 1, value: choices.indexOf(value) } : { min: low, max: high, value };
  const output = h("output", {}, `${value}`);
  const oninput = ({ target }) => {
    const chosen = choices[target.value] ?? Number(target.value);
    setText(output, `${chosen}`);
    target.setAttribute("aria-valuetext", chosen);
    onchange(chosen);
  };
  const input = h("input", { type: "range", name, ...range, "aria-valuetext": value, oninput });
  return h("label.mc-control", { "data-name": name }, label, input, output);
}

export default class Lesson {
  #slug = null;
  #figures = new Map();
  #idle = [];

  constructor() {
    this.controls = h("div.mc-controls");
    this.extras = h("div.mc-extras");
    this.state = h("span.mc-state", { role: "status" });
    this.holder = h("div.mc-holder");
    const dials = h("div.mc-card.mc-dials", {}, this.controls, this.extras, this.state);
    this.element = h("div.mc-view.mc-lesson", {}, dials, this.holder);
  }

  main({ slug, controls, values }, channel) {
    if (slug === this.#slug) return;
    this.#slug = slug;
    const change = (name) => (value) => channel.stream({ ...Object.assign(values, { [name]: value }) });
    this.controls.replaceChildren(...controls.map((each) => control(each, values[each.name], change(each.name))));
    this.#hideIdle();
  }

  /** Back and Forward change only the address, which Python cannot tell from one that is merely out of date. */
  history(_, channel) {
    window.onpopstate = () => {
      const slug = new URLSearchParams(location.search).get("lesson");
      if (slug && slug !== this.#slug && this.element.isConnected) channel.send(slug);
    };
  }

  live({ slug, parts, state }) {
    if (!this.#figures.has(slug)) this.#figures.set(slug, new Figure());
    const figure = this.#figures.get(slug);
    setChildren(this.holder, [figure.element]);
    figure.set(parts);
    setChildren(this.extras, parts.slides.length ? [figure.tour.bar] : []);
    setText(this.state, state);
    this.element.dataset.lesson = slug;
    this.#idle = parts.idle;
    this.#hideIdle();
  }

  #hideIdle() {
    for (const each of this.controls.children) each.hidden = this.#idle.includes(each.dataset.name);
  }
}
