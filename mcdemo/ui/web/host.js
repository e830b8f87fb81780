// Keeps one instance of each view for the life of the tab, so that zoom, tools and undo outlast Streamlit's reruns.
import { usePlotly } from "./chart.js";

const PATIENCE = 8000; // ms to wait for Python to confirm a message
const views = new Map();
const channels = new Map();

/** One part's line to Python. A message either way holds a whole state, so only the latest matters. */
class Channel {
  #id = null;
  #sentAt = 0;
  #next = null;
  #newest = null;

  /** Whether an update is still news. Those that waited for a script to load come in any order. */
  admit(order) {
    if (order.session === this.#newest?.session && order.serial < this.#newest.serial) return false;
    this.#newest = order;
    return true;
  }

  /** Whether Python's data may be older than what the user has done since. */
  get busy() {
    return this.#id !== null && performance.now() - this.#sentAt < PATIENCE;
  }

  send(value) {
    this.#id = Math.random().toString(36).slice(2);
    this.#sentAt = performance.now();
    this.#next = null;
    this.setStateValue("message", { id: this.#id, value });
  }

  /** For a slider being dragged: one message is under way at a time. */
  stream(value) {
    if (this.busy) this.#next = { value };
    else this.send(value);
  }

  confirm(id) {
    if (id !== this.#id) return;
    this.#id = null;
    if (this.#next) this.send(this.#next.value);
  }
}

export async function connect({ order, data, parentElement, setStateValue }, plotlyAddress) {
  usePlotly(plotlyAddress);
  if (!views.has(data.view)) views.set(data.view, import(`./${data.view}.js`).then((module) => new module.default()));
  const view = await views.get(data.view);

  const key = `${data.view}/${data.part}`;
  if (!channels.has(key)) channels.set(key, new Channel());
  const channel = channels.get(key);
  if (!channel.admit(order)) return;
  channel.setStateValue = setStateValue;
  channel.confirm(data.heard);

  if (data.part === "main" && view.element.parentNode !== parentElement) parentElement.append(view.element);
  view[data.part](data.value, channel);
}
