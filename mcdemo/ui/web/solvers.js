// The solver picker: a row of switches for each family.
import { h, setText } from "./dom.js";

/** @import { Channel } from "./types.js" */
/** @typedef {{name: string, title: string, kind: string, colour: string, dash: string}} Solver */

export default class Solvers {
  element = h("div.mc-view.mc-solvers");
  count = h("span");
  /** @type {Map<string, HTMLButtonElement>} */
  #buttons = new Map();
  /** @type {string[]} */
  #chosen = [];
  #most = 0;
  /** @type {Channel | null} */
  #channel = null;

  /**
   * @param {{families: Record<string, Solver[]>, chosen: string[], most: number}} picker
   * @param {Channel} channel
   */
  main({ families, chosen, most }, channel) {
    [this.#most, this.#channel] = [most, channel];
    if (!this.#buttons.size) {
      const keys = [h("span", {}, h("i.mc-key.dash"), "ℓ2"), h("span", {}, h("i.mc-key.solid"), "robust")];
      const rows = Object.entries(families).map(([family, solvers]) =>
        h("fieldset", {}, h("legend", {}, family), ...solvers.map((solver) => this.#button(solver))),
      );
      this.element.append(h("p", {}, this.count, ...keys), ...rows);
    }
    if (!channel.busy) this.#show(chosen);
  }

  /** @param {Solver} solver */
  #button({ name, title, kind, colour, dash }) {
    const onclick = () => {
      this.#show(this.#chosen.includes(name) ? this.#chosen.filter((other) => other !== name) : [...this.#chosen, name]);
      this.#channel?.send(this.#chosen);
    };
    const key = h(`i.mc-key.${dash}`, { style: `color: ${colour}` });
    const button = h("button", { type: "button", title: `${title} (${kind})`, onclick }, key, name);
    this.#buttons.set(name, button);
    return button;
  }

  /** @param {string[]} chosen */
  #show(chosen) {
    this.#chosen = chosen;
    setText(this.count, `${chosen.length} of up to ${this.#most}`);
    for (const [name, button] of this.#buttons) {
      button.setAttribute("aria-pressed", String(chosen.includes(name)));
      button.disabled = chosen.length >= this.#most && !chosen.includes(name);
    }
  }
}
