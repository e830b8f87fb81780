// The sample pictures, as a grid of buttons.
import { Choice, h } from "./dom.js";

export default class Gallery {
  element = h("div.mc-view.mc-gallery");

  main({ samples, chosen }, channel) {
    if (!this.choice) {
      const byName = Object.fromEntries(samples.map((sample) => [sample.name, sample]));
      const thumbnail = (_, { title, image }, onclick) =>
        h("button", { type: "button", onclick }, h("img", { src: image, alt: "" }), title);
      this.choice = new Choice("Gallery", byName, (name) => channel.send(name), thumbnail);
      this.element.append(this.choice.element);
    }
    if (!channel.busy) this.choice.set(chosen);
  }
}
