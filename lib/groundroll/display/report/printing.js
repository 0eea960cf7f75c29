// Still pictures for the printed page. Bokeh lays its plots out for the window, and draws them a
// frame later, which is too late for a printer. These are drawn at once, and scale with the paper.

const DOTS = 2.5; // To a unit of the drawing, which is about a pixel of the printed page.
const MARGINS = { left: 50, right: 8, top: 4, bottom: 34 };

function roundTicks(from, to, most, least = 0) {
  const [low, high] = [Math.min(from, to), Math.max(from, to)];
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const fitting = [1, 2, 5, 10].find((factor) => (high - low) / (factor * decade) <= most);
  const step = Math.max(fitting * decade, least);
  const [first, last] = [Math.ceil(low / step), Math.floor(high / step)];
  return Array.from({ length: last - first + 1 || 0 }, (_, i) => rounded((first + i) * step, 10));
}

// A drawing as charts.js describes it, of this width and height. An image may be a function of the
// size of the area within the axes.
function still({ title, labels, view, lines, points, image, shotsAlong }, [width, height], shots) {
  const canvas = el("canvas", { width: width * DOTS, height: height * DOTS });
  const pen = canvas.getContext("2d");
  const { left, top } = MARGINS;
  const [across, down] = [width - left - MARGINS.right, height - top - MARGINS.bottom];
  const xAt = (x) => left + (across * (x - view.x0)) / (view.x1 - view.x0);
  const yAt = (y) => top + (down * (y - view.y1)) / (view.y0 - view.y1);
  pen.scale(DOTS, DOTS);
  if (image) {
    const dots = [across, down].map((size) => Math.round(size * DOTS));
    const { pixels, width: columns } = image.call?.(null, ...dots) ?? image;
    const sheet = el("canvas", { width: columns, height: pixels.length / columns });
    const bytes = new Uint8ClampedArray(pixels.buffer);
    sheet.getContext("2d").putImageData(new ImageData(bytes, columns), 0, 0);
    pen.save();
    pen.imageSmoothingEnabled = false;
    // Its rows run from the lesser y to the greater.
    if (view.y0 < view.y1) pen.transform(1, 0, 0, -1, 0, 2 * top + down);
    pen.drawImage(sheet, left, top, across, down);
    pen.restore();
  }
  for (const { x, y, colour, isDashed } of lines ?? []) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: isDashed ? 0.8 : 1.5 });
    pen.setLineDash(isDashed ? [4, 3] : []);
    pen.beginPath();
    x.forEach((value, i) => pen.lineTo(xAt(value), yAt(y[i])));
    pen.stroke();
  }
  for (const { x, y, colour, size } of points ?? []) {
    pen.fillStyle = colour;
    pen.beginPath();
    pen.arc(xAt(x), yAt(y), size / 2.8, 0, 2 * Math.PI);
    pen.fill();
  }
  pen.setLineDash([]);
  Object.assign(pen, { strokeStyle: INK.line, fillStyle: INK.text, lineWidth: 0.8 });
  Object.assign(pen, { font: "10px sans-serif", textAlign: "center", textBaseline: "middle" });
  pen.strokeRect(left, top, across, down);
  const ticks = (axis, most) =>
    roundTicks(view[`${axis}0`], view[`${axis}1`], most, Number(shotsAlong === axis)).map(
      (value) => [value, shotsAlong === axis ? (shots[value - 1]?.name ?? "") : String(value)],
    );
  for (const [x, text] of ticks("x", across / 42)) {
    pen.fillRect(xAt(x) - 0.3, top + down, 0.6, 3);
    pen.fillText(text, xAt(x), top + down + 11, 44);
  }
  pen.fillText(labels[0], left + across / 2, height - 8, width - left);
  pen.textAlign = "right";
  for (const [y, text] of ticks("y", down / 24)) {
    pen.fillRect(left - 3, yAt(y) - 0.3, 3, 0.6);
    pen.fillText(text, left - 5, Math.max(yAt(y), 5), 32);
  }
  pen.textAlign = "center";
  pen.rotate(-Math.PI / 2);
  pen.fillText(labels[1], -top - down / 2, 7, down);
  const key = legend((lines ?? []).filter((line) => line.name));
  return el("figure", {}, el("figcaption", {}, title, key), canvas);
}

// Panels side by side, three to a row. `gained` gives a layer's samples at the common scale.
function stillPanels(title, frame, layers, gained, window, { style, clip, confidence }) {
  const view = { x0: window.x0, x1: window.x1, y0: window.t1, y1: window.t0 };
  const panel = (layer) => {
    const image = (width, height) => {
      const area = { ...window, width, height };
      const pixels = paintTraces(frame, gained(layer), area, style, clip);
      if (confidence && layer.confidence) tintDoubt(pixels, frame, layer.confidence, area);
      return { pixels, width };
    };
    return still({ title: layer.name, labels: [frame.label, "Time (s)"], view, image }, [240, 390]);
  };
  const panels = el("div", { class: "panels" }, layers.map(panel));
  return el("div", { class: "printed" }, title && el("h3", {}, title), panels);
}

// A stack as the display first shows it.
function stillStack({ frame, input, results }, state) {
  const layers = layersOf(input, results);
  const factors = findGain(frame, results[0].samples, state.gain, false);
  const margin = spacingOf(frame) / 2;
  const [t0, t1] = [frame.t0, frame.t0 + (frame.nt - 1) * frame.dt];
  const window = { x0: frame.x[0] - margin, x1: frame.x.at(-1) + margin, t0, t1 };
  const gained = ({ samples }) => applyGain(samples, factors);
  return stillPanels(frame.name, frame, layers, gained, window, state);
}

// Returns a function that takes the pictures away again. `stacks` are unpacked sections.
function prepareToPrint(survey, { display, caption, index }, stacks) {
  const { shots } = survey;
  const added = [];
  const after = (id, ...items) => byId(id)?.after(...items.filter((item) => added.push(item)));
  const charts = (drawings, size) => {
    const stills = drawings.map((drawing) => still(drawing, size, shots));
    return el("div", { class: `printed ${size[0] < 400 ? "pairs" : ""}` }, stills);
  };
  if (display.frame && byId(`traces-${index}`)) {
    const layers = display.state.flip ? display.layers : display.visible;
    const title = [`Shot ${shots[index].name}`, display.frame.name].filter(Boolean).join(", ");
    const gained = (layer) => display.gained(layer);
    const shot = stillPanels(title, display.frame, layers, gained, display.view, display.state);
    shot.append(caption.cloneNode(true));
    after("shot-display", shot);
  }
  after("stack-display", ...stacks.map((stack) => stillStack(stack, STACK_STATE)));
  if (survey.curves) {
    const trends = survey.trends.map((trend) => trendDrawing(trend, shots));
    after("trends", charts(trends, [360, 150]));
    after("curves", charts(survey.curves.map(curvesDrawing), [360, 230]));
    after("maps", charts(survey.maps.map(mapDrawing), [720, 260]));
  }
  const closed = [...document.querySelectorAll("details:not([open]):not(.table), details.given")];
  const opened = closed.filter((item) => !item.open && (item.open = true));
  return () => {
    for (const item of added) item.remove();
    for (const item of opened) item.open = false;
  };
}
