// Steps through the `Slide`s of mcdemo/lab/lessons/figure.py, with no call to the server.
import { h, setText } from "./dom.js";

/** @typedef {{chapter: string, title: string, text: string, setback: boolean}} Slide */

export class Tour {
  /** @type {Slide[]} */
  #slides = [];
  #place = 0;

  /** @param {() => void} onchange */
  constructor(onchange) {
    this.onchange = onchange;
    this.title = h("strong");
    this.text = h("p");
    this.chapters = h("div.mc-choice", { role: "group", "aria-label": "Iteration" });
    this.back = h("button", { type: "button", onclick: () => this.#go(this.#place - 1) }, "← Back");
    this.next = h("button.mc-next", { type: "button", onclick: () => this.#go(this.#place + 1) }, "Next →");
    this.bar = h("div.mc-tour-bar", {}, "Iteration", this.chapters, this.back, this.next);
    this.story = h("section.mc-card.mc-story", { "aria-live": "polite" }, this.title, this.text);
  }

  /**
   * @template {Slide} S
   * @param {S[]} slides
   * @returns {S} the one to show
   */
  set(slides) {
    this.#slides = slides;
    const openers = slides.filter((slide, k) => slide.chapter !== slides[k - 1]?.chapter);
    if (openers.length !== this.chapters.children.length) {
      this.chapters.replaceChildren(...openers.map((slide) => this.#button(slide, slides.indexOf(slide))));
    }
    const slide = slides[this.#place];
    for (const button of this.chapters.children) button.setAttribute("aria-pressed", button.textContent === slide.chapter);
    const chapter = slides.filter((each) => each.chapter === slide.chapter);
    const count = chapter.length > 1 ? `${chapter.indexOf(slide) + 1} of ${chapter.length} · ` : "";
    setText(this.title, count + slide.title);
    setText(this.text, slide.text);
    this.back.setAttribute("aria-disabled", this.#place === 0);
    this.next.setAttribute("aria-disabled", this.#place === slides.length - 1);
    return slide;
  }

  /**
   * @param {Slide} slide
   * @param {number} place
   */
  #button({ chapter, setback }, place) {
    const button = h("button", { type: "button", onclick: () => this.#go(place) }, chapter);
    if (setback) Object.assign(button, { className: "mc-setback", title: "Its step is rejected" });
    return button;
  }

  /** @param {number} place */
  #go(place) {
    this.#place = Math.min(Math.max(place, 0), this.#slides.length - 1);
    this.onchange();
  }
}
