// The results table. A click on a heading sorts by it.
import { h } from "./dom.js";

const fixed = (digits) => (value) => value.toFixed(digits);
const COLUMNS = [
  ["title", "Solver", String],
  ["error", "RMSE", fixed(4)],
  ["psnr", "PSNR, dB", fixed(1)],
  ["ssim", "SSIM", fixed(3)],
  ["rank", "Rank", String],
  ["iterations", "Iterations", String],
  ["seconds", "Seconds", fixed(2)],
  ["state", "Why it stopped", String],
];

export class Table {
  #rows = [];
  #by = null;
  #sign = 1;

  constructor() {
    this.headings = COLUMNS.map(([name, label]) =>
      h("th", { scope: "col" }, h("button", { type: "button", onclick: () => this.#sort(name) }, label)),
    );
    this.body = h("tbody");
    const table = h("table", { "aria-label": "Results" }, h("thead", {}, h("tr", {}, ...this.headings)), this.body);
    this.element = h("div.mc-card.mc-table", {}, table);
  }

  set(rows, hasTruth) {
    this.#rows = rows;
    this.headings[1].firstChild.textContent = hasTruth ? "RMSE" : "Held-out error";
    this.#draw();
  }

  #sort(name) {
    [this.#sign, this.#by] = [name === this.#by ? -this.#sign : 1, name];
    const order = this.#sign > 0 ? "ascending" : "descending";
    COLUMNS.forEach(([each], k) => this.headings[k].setAttribute("aria-sort", each === name ? order : "none"));
    this.#draw();
  }

  #draw() {
    const value = (row) => row[this.#by] ?? Infinity;
    const rows = this.#rows.toSorted((a, b) => this.#sign * ((value(a) > value(b)) - (value(a) < value(b))));
    const cells = (row) => COLUMNS.map(([name, , show]) => h("td", {}, (row[name] ?? null) === null ? "–" : show(row[name])));
    this.body.replaceChildren(...rows.map((row) => h("tr", { style: `--solver: ${row.colour}` }, ...cells(row))));
  }
}
