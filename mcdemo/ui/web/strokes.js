// Draws strokes by the integer rule of mcdemo/imaging/strokes.py, so that what is shown is the mask to the pixel.

function covers(x, y, dx, dy, size) {
  const along = x * dx + y * dy;
  const length = dx * dx + dy * dy;
  if (along <= 0) return 4 * (x * x + y * y) <= size * size;
  if (along >= length) return 4 * ((x - dx) ** 2 + (y - dy) ** 2) <= size * size;
  return 4 * (x * dy - y * dx) ** 2 <= size * size * length;
}

function edge(inside, outside, y, dx, dy, size) {
  while (Math.abs(outside - inside) > 1) {
    const middle = Math.floor((inside + outside) / 2);
    if (covers(middle, y, dx, dy, size)) inside = middle;
    else outside = middle;
  }
  return inside;
}

/** The part of a brush or eraser stroke from its point `k` to the next. */
export function drawSegment(context, { tool, size, points }, k) {
  const [x0, y0, x1 = x0, y1 = y0] = points.slice(2 * k, 2 * k + 4);
  const [dx, dy, reach] = [x1 - x0, y1 - y0, size >> 1];
  const last = Math.min(context.canvas.height - 1, Math.max(y0, y1) + reach);
  for (let row = Math.max(0, Math.min(y0, y1) - reach); row <= last; row++) {
    const y = row - y0;
    let x = dy ? Math.floor((Math.min(Math.max(y, Math.min(dy, 0)), Math.max(dy, 0)) * dx) / dy) : 0;
    if (!covers(x, y, dx, dy, size) && !covers(++x, y, dx, dy, size)) continue;
    const left = edge(x, Math.min(dx, 0) - size - 1, y, dx, dy, size);
    const right = edge(x, Math.max(dx, 0) + size + 1, y, dx, dy, size);
    context[tool === "eraser" ? "clearRect" : "fillRect"](x0 + left, row, right - left + 1, 1);
  }
}

export function drawStroke(context, stroke) {
  if (stroke.tool.startsWith("found-")) context.fillRect(0, 0, context.canvas.width, context.canvas.height);
  else if (stroke.tool === "rectangle") {
    const [x0, y0, x1, y1] = stroke.points;
    context.fillRect(Math.min(x0, x1), Math.min(y0, y1), Math.abs(x1 - x0) + 1, Math.abs(y1 - y0) + 1);
  } else {
    for (let k = 0; k < Math.max(1, stroke.points.length / 2 - 1); k++) drawSegment(context, stroke, k);
  }
}
