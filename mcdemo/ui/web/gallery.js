// Pictures to choose from, as a grid of buttons.
import { Choice, h } from "./dom.js";

export default class Gallery {
  element = h("div.mc-view.mc-gallery");

  main({ samples, chosen }, channel) {
    const shown = JSON.stringify(samples);
    this.channel = channel;
    if (shown !== this.shown) {
      this.shown = shown;
      const byName = Object.fromEntries(samples.map((sample) => [sample.name, sample]));
      const thumbnail = (_, { title, image }, onclick) =>
        h("button", { type: "button", onclick }, h("img", { src: image, alt: "" }), h("span", { title }, title));
      this.choice = new Choice("Gallery", byName, (name) => this.channel.send(name), thumbnail);
      this.element.replaceChildren(this.choice.element);
    }
    if (!channel.busy) this.choice.set(chosen);
  }
}
