// Plays a clip in every pane at once. A clip arrives as a strip: one picture, with its frames one beneath another.
import { h, iconButton, setText } from "./dom.js";

export class Player {
  frame = 0;
  rate = 12; // frames a second
  #count = 1;
  #timer = 0;
  #wanted = !matchMedia("(prefers-reduced-motion: reduce)").matches;

  /**
   * @param {() => void} onframe
   * @param {() => void} onrest when the user has brought it to rest on a frame
   */
  constructor(onframe, onrest) {
    this.onframe = onframe;
    /** @param {boolean} wanted */
    const play = (wanted) => {
      this.#wanted = wanted;
      this.#refresh();
    };
    this.button = iconButton("play", "Play the clip", () => {
      play(!this.#wanted);
      onrest();
    });
    const oninput = () => {
      play(false);
      this.#show(Number(this.slider.value));
    };
    /** @type {HTMLInputElement} */
    this.slider = h("input", { type: "range", min: 0, value: 0, "aria-label": "Frame", oninput, onchange: onrest });
    // A slider that moves under the pointer could not be caught.
    this.slider.addEventListener("pointerdown", () => play(false));
    this.position = h("span");
    this.element = h("div.mc-player", { hidden: "" }, this.button, this.slider, this.position);
  }

  /** @param {number} count of frames, which is 1 for a picture */
  set(count) {
    this.#count = count;
    this.slider.max = String(count - 1);
    this.element.hidden = count === 1;
    this.#show(this.frame % count);
    this.#refresh();
  }

  /**
   * Draw the present frame of a strip, or all of a picture.
   * @param {CanvasRenderingContext2D} context
   * @param {ImageBitmap | HTMLImageElement} image
   * @param {number[]} size of a frame, as it is drawn
   */
  draw(context, image, [width, height]) {
    const count = Math.round((image.height * width) / (image.width * height));
    if (count < 2 || image.width !== width) context.drawImage(image, 0, 0, width, height);
    else context.drawImage(image, 0, (this.frame % count) * height, width, height, 0, 0, width, height);
  }

  #refresh() {
    const playing = this.#wanted && this.#count > 1;
    const advance = () => this.element.isConnected && this.#show((this.frame + 1) % this.#count);
    this.button.setAttribute("aria-pressed", String(playing));
    if (!playing) clearInterval(this.#timer);
    this.#timer = playing ? this.#timer || setInterval(advance, 1000 / this.rate) : 0;
  }

  /** @param {number} frame */
  #show(frame) {
    this.frame = frame;
    this.slider.value = String(frame);
    setText(this.position, `Frame ${frame + 1} of ${this.#count}`);
    this.onframe();
  }
}
