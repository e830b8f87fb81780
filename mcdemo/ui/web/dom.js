// Small builders. Text only ever enters the page as text nodes and attributes, never as markup.

const JPEG = "data:image/jpeg;base64,";

const ICONS = {
  brush: "M4 16c3 0 4-1.5 4-3.5L15.5 4l1.5 1.5-7.5 8.5C9 17 6 17.5 4 16z",
  "damage-only": "M3 17l8.5-8.5 1.5 1.5-8.5 8.5zM14.5 2v4M12.5 4h4M17 9v3m-1.5-1.5h3M8 3v2.5M6.8 4.2h2.5",
  eraser: "M8 16l-4.5-4.5 8-8L17 9l-7 7zm-1-8l5.5 5.5M8 16h9",
  rectangle: "M3.5 5h13v10h-13z",
  move: "M10 2v16M2 10h16M7.5 4.5L10 2l2.5 2.5m-5 11L10 18l2.5-2.5m-8-8L2 10l2.5 2.5m11-5L18 10l-2.5 2.5",
  undo: "M7 4L3 8l4 4M3 8h9a4 4 0 010 8H9",
  redo: "M13 4l4 4-4 4m4-4H8a4 4 0 000 8h3",
  clear: "M4 6h12M8 6V3.5h4V6M5.5 6l1 10.5h7l1-10.5",
  plus: "M10 4.5v11M4.5 10h11",
  minus: "M4.5 10h11",
  fit: "M3 7V4h3m8 0h3v3m0 6v3h-3m-8 0H3v-3M7.5 8h5v4h-5z",
  play: "M6.5 4l9.5 6-9.5 6z",
  enlarge: "M12 3.5h4.5V8m0-4.5l-5 5M8 16.5H3.5V12m0 4.5l5-5",
};

/** h("p.note.small", {title: "…", onclick}, child, …) */
export function h(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

export function iconButton(icon, label, onclick) {
  const button = h("button.mc-icon", { type: "button", title: label, "aria-label": label, onclick });
  button.innerHTML = `<svg viewBox="0 0 20 20" aria-hidden="true"><path d="${ICONS[icon]}"/></svg>`;
  return button;
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Like replaceChildren, but leaves focus and canvases alone when nothing has changed. */
export function setChildren(parent, children) {
  const same = parent.children.length === children.length && children.every((child, k) => parent.children[k] === child);
  if (!same) parent.replaceChildren(...children);
}

/** A row of buttons of which one is pressed. `labels` maps each value to its text. */
export class Choice {
  constructor(name, labels, onchange, make = (_, label, onclick) => h("button", { type: "button", onclick }, label)) {
    this.buttons = {};
    for (const [value, label] of Object.entries(labels)) {
      this.buttons[value] = make(value, label, () => {
        this.set(value);
        onchange(value);
      });
    }
    this.element = h("div.mc-choice", { role: "group", "aria-label": name }, ...Object.values(this.buttons));
    this.set(Object.keys(labels)[0]);
  }

  set(chosen) {
    this.value = chosen;
    for (const [value, button] of Object.entries(this.buttons)) button.setAttribute("aria-pressed", value === chosen);
  }
}

/** Decodes each new data URI before handing it on, so that the old picture stays up until then. */
export class ImageSlot {
  #uri = null;
  #asked = 0;
  #shown = 0;

  /** With `bitmaps`, the picture may be one that only a canvas can draw. */
  constructor(onchange, { bitmaps = false } = {}) {
    this.bitmaps = bitmaps;
    this.image = null;
    this.onchange = onchange;
  }

  /** Returns whether the picture differs from the last one. */
  set(uri) {
    if (uri === this.#uri) return false;
    this.#uri = uri;
    const turn = ++this.#asked;
    const show = (image) => {
      if (turn < this.#shown) return;
      this.#shown = turn;
      this.image?.close?.();
      this.image = image;
      this.onchange();
    };
    if (this.bitmaps && uri?.startsWith(JPEG) && Uint8Array.fromBase64) {
      // This skips the browser's loader and its cache, which cost more than the decoding.
      createImageBitmap(new Blob([Uint8Array.fromBase64(uri.slice(JPEG.length))])).then(show);
    } else if (uri) {
      const image = new Image();
      // decode() refuses very large pictures that still load and draw.
      image.onload = () => image.decode().catch(() => {}).then(() => show(image));
      image.src = uri;
    } else show(null);
    return true;
  }
}
