// Traces as pixels. `view` is {x0, x1, t0, t1, width, height}, and rows run from the top.

const STYLES = [
  ["grey", "Grey"],
  ["colour", "Colour"],
  ["wiggle", "Wiggle"],
];
const WIDEST_STEP = 1.6; // In trace spacings. Beyond it, traces are drawn with a gap between.
const WIGGLE_PIXELS = 3.5; // The closest that wiggles stand; more traces than fit are skipped.
const WIGGLE_REACH = 1.5; // In trace spacings, at the clip.
const DOUBT_TINT = [255, 196, 0]; // Yellow is in neither the grey nor the colour scale.
const DOUBT_OPACITY = 0.5; // At a confidence of 0. The traces still show through.

const rgba = (r, g, b) => (0xff000000 | (b << 16) | (g << 8) | r) >>> 0;
const NO_TRACE = rgba(255, 255, 255);

function colourTable(...stops) {
  const places = stops.map((_, i) => (255 * i) / (stops.length - 1));
  const channels = [0, 1, 2].map((channel) => stops.map((stop) => stop[channel]));
  return Uint32Array.from({ length: 256 }, (_, i) =>
    rgba(...channels.map((values) => Math.round(interpolate(places, values, i)))),
  );
}

// Peaks are black, or red.
const COLOURS = {
  grey: colourTable([255, 255, 255], [0, 0, 0]),
  colour: colourTable([8, 48, 120], [90, 150, 210], [250, 250, 248], [228, 120, 90], [130, 10, 25]),
  heat: colourTable([255, 255, 255], [253, 224, 150], [240, 130, 60], [170, 40, 90], [30, 10, 70]),
};

function paintTraces(frame, samples, view, style, clip) {
  const paint = style === "wiggle" ? paintWiggles : paintDensity;
  return paint(frame, columnsOf(frame, samples, view, clip), view, style);
}

// Tints painted traces, the more strongly the lower their confidence, which runs from 0 to 1.
function tintDoubt(pixels, frame, confidence, { x0, x1, t0, t1, width, height }) {
  const bytes = new Uint8ClampedArray(pixels.buffer);
  const reach = (WIDEST_STEP * spacingOf(frame)) / 2;
  const starts = Int32Array.from({ length: width }, (_, pixel) => {
    const x = x0 + ((pixel + 0.5) * (x1 - x0)) / width;
    const nearest = nearestOf(frame.x, x);
    return Math.abs(x - frame.x[nearest]) > reach ? -1 : nearest * frame.nt;
  });
  for (let row = 0; row < height; row++) {
    const time = t0 + ((row + 0.5) * (t1 - t0)) / height;
    const sample = clamp(Math.round((time - frame.t0) / frame.dt), 0, frame.nt - 1);
    for (let pixel = 0; pixel < width; pixel++) {
      if (starts[pixel] < 0) continue;
      const share = DOUBT_OPACITY * (1 - confidence[starts[pixel] + sample]);
      const at = 4 * (row * width + pixel);
      for (let i = 0; i < 3; i++) bytes[at + i] += share * (DOUBT_TINT[i] - bytes[at + i]);
    }
  }
}

// A function that gives a trace at the view's rows, from -1 to 1.
function columnsOf({ nt, t0, dt }, samples, view, clip) {
  const step = (view.t1 - view.t0) / dt / view.height;
  const top = (view.t0 - t0) / dt + step / 2;
  const made = new Map();
  const make = (index) => {
    const trace = samples.subarray(index * nt, (index + 1) * nt);
    const column = new Float32Array(view.height);
    for (let row = 0; row < view.height; row++) {
      const at = clamp(top + row * step, 0, nt - 1);
      const value = step > 1 ? summaryOf(trace, at, step) : cubicAt(trace, at);
      column[row] = clamp(value / clip, -1, 1);
    }
    made.set(index, column);
    return column;
  };
  return (index) => made.get(index) ?? make(index);
}

// One value for the samples that a pixel covers. Their mean would fade a long record to grey, and
// any one of them would alias; this is the mean, raised towards their rms.
function summaryOf(trace, at, width) {
  const from = Math.max(at + 0.5 - width / 2, 0);
  const to = Math.min(at + 0.5 + width / 2, trace.length);
  let sum = 0;
  let squares = 0;
  for (let i = Math.floor(from); i < to; i++) {
    const part = (trace[i] * (Math.min(i + 1, to) - Math.max(i, from))) / (to - from);
    sum += part;
    squares += part * trace[i];
  }
  const rms = Math.sqrt(squares);
  return clamp(sum * Math.max(width / 2, 1), -rms, rms);
}

function cubicAt(trace, at) {
  const i = Math.floor(at);
  const u = at - i;
  const last = trace.length - 1;
  const a = trace[Math.max(i - 1, 0)];
  const b = trace[i];
  const c = trace[Math.min(i + 1, last)];
  const d = trace[Math.min(i + 2, last)];
  return b + 0.5 * u * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a)));
}

function paintDensity(frame, column, { x0, x1, width, height }, style) {
  const pixels = new Uint32Array(width * height).fill(NO_TRACE);
  const table = COLOURS[style];
  const spacing = spacingOf(frame);
  for (let pixel = 0; pixel < width; pixel++) {
    const x = x0 + ((pixel + 0.5) * (x1 - x0)) / width;
    const nearest = nearestOf(frame.x, x);
    const aside = x - frame.x[nearest];
    const next = nearest + (aside < 0 ? -1 : 1);
    const apart = Math.abs(frame.x[next] - frame.x[nearest]);
    const isJoined = apart <= WIDEST_STEP * spacing;
    if (!isJoined && Math.abs(aside) > 0.51 * spacing) continue;
    // Each trace keeps its own value over the middle of its strip, so a bad one stays plain.
    const share = isJoined ? Math.max(2 * Math.abs(aside / apart) - 0.5, 0) : 0;
    const own = column(nearest);
    const other = share ? column(next) : own;
    for (let row = 0; row < height; row++) {
      const value = own[row] + share * (other[row] - own[row]);
      pixels[row * width + pixel] = table[(127.5 * value + 128) | 0];
    }
  }
  return pixels;
}

function paintWiggles(frame, column, { x0, x1, width, height }) {
  const ink = new Float32Array(width * height);
  const scale = width / (x1 - x0);
  const spacing = spacingOf(frame) * scale;
  const every = Math.ceil((WIGGLE_PIXELS * devicePixelRatio) / spacing);
  const reach = WIGGLE_REACH * every * spacing;
  const pen = 0.35 * devicePixelRatio;
  for (let index = 0; index < frame.x.length; index += every) {
    const base = (frame.x[index] - x0) * scale;
    if (base < -reach || base > width + reach) continue;
    const values = column(index);
    for (let row = 0; row < height; row++) {
      const above = (values[Math.max(row - 1, 0)] + values[row]) / 2;
      const below = (values[Math.min(row + 1, height - 1)] + values[row]) / 2;
      // One span holds the line through this row and, under a peak, its filling.
      const left = Math.min(above, below, values[row] > 0 ? 0 : values[row]);
      const right = Math.max(above, below, values[row]);
      const from = Math.max(base + reach * left - pen, 0);
      const to = Math.min(base + reach * right + pen, width);
      const darkness = values[row] > 0 ? 1 : Math.min(1, (3 * pen) / (to - from) + 0.3);
      for (let pixel = Math.floor(from); pixel < to; pixel++) {
        ink[row * width + pixel] += darkness * (Math.min(pixel + 1, to) - Math.max(pixel, from));
      }
    }
  }
  const pixels = new Uint32Array(ink.length);
  for (let i = 0; i < ink.length; i++) pixels[i] = COLOURS.grey[Math.min(255 * ink[i], 255) | 0];
  return pixels;
}
