// Keeps the secret by which the server knows this browser's work. See mcdemo/lab/keeping.py.

const SECONDS = 30 * 24 * 3600;

export default class Cookie {
  element = document.createElement("span");

  /**
   * Another tab may have stored a secret since this one connected. Then that one stands, and Python is told.
   * @param {{name: string, secret: string}} offer
   * @param {import("./types.js").Channel} channel
   */
  main({ name, secret }, channel) {
    const stored = document.cookie.match(new RegExp(`(?:^|; )${name}=([0-9a-f]{32})(?:;|$)`))?.[1] ?? secret;
    const root = new URL(".", location.href).pathname;
    const secure = location.protocol === "https:" ? "; secure" : "";
    // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store needs HTTPS, which a classroom's server lacks.
    document.cookie = `${name}=${stored}; path=${root}; max-age=${SECONDS}; samesite=strict${secure}`;
    if (stored !== secret && !channel.busy) channel.send(stored);
  }
}
