// The layout control: for each layout, a small drawing of what becomes a row of the matrix.
import { Choice, h, setText } from "./dom.js";

/** @import { Channel } from "./types.js" */

const PICTURE = '<path class="paper" d="M1 6h30v24H1z"/><path d="M1 26l9-10 7 7 5-4 9 8"/><circle cx="24" cy="12" r="2.2"/>';
const ARROW = '<path d="M35 18h7m-3-3l3 3-3 3"/>';
/** @type {Record<string, string>} */
const DRAWINGS = {
  whole: `${PICTURE}<path class="row" d="M1 16h30v4H1zM46 16h26v4H46z"/><path d="M46 6h26v24H46z"/>`,
  blocks: `${PICTURE}<path class="row" d="M6 13h9v9H6zM46 16h26v4H46z"/><path d="M46 1h26v34H46z"/>`,
  frames: `${[0, 1, 2].map((k) => `<path class="paper" d="M${11 - 5 * k} ${2 + 8 * k}h20v16h-20z"/><path class="row" d="M${24 - 5 * k} ${4 + 8 * k}h4v4h-4z"/>`).join("")}
    <path class="row" d="M50 16h15v4H50z"/><path d="M50 1h15v34H50zM55 1v34M60 1v34"/>`,
};

export default class Layouts {
  element = h("div.mc-view.mc-layouts");
  caption = h("small");
  /** @type {Choice | null} */
  #choice = null;

  /**
   * @param {{rows: Record<string, string>, allowed: string[], chosen: string}} layouts
   * @param {Channel} channel
   */
  main({ rows, allowed, chosen }, channel) {
    if (!this.#choice) {
      /** @type {(name: string, row: string, onclick: () => void) => HTMLButtonElement} */
      const make = (name, _, onclick) => {
        const button = h("button", { type: "button", onclick }, name[0].toUpperCase() + name.slice(1));
        button.insertAdjacentHTML("afterbegin", `<svg viewBox="0 0 73 36" aria-hidden="true">${DRAWINGS[name]}${ARROW}</svg>`);
        return button;
      };
      this.#choice = new Choice("Layout", rows, (/** @type {string} */ name) => channel.send(name), make);
      this.element.append(h("p", {}, "Layout"), this.#choice.element, this.caption);
    }
    for (const [name, button] of Object.entries(this.#choice.buttons)) {
      button.disabled = !allowed.includes(name);
      button.title = button.disabled ? `Only for a ${name === "frames" ? "clip" : "picture"}` : `A matrix row is ${rows[name]}`;
    }
    if (!channel.busy) this.#choice.set(chosen);
    setText(this.caption, `A matrix row is ${rows[chosen]}.`);
  }
}
