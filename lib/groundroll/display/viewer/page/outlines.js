// Gates and prompts, between the screen and the offsets and times that parameters hold.

const GATE_INK = "#2b8a3e";
const PARTIAL_GATE_INK = "#9c36b5"; // Of a gate that some separators of the flow do not have.
const PROMPTS = { point: "#2b8a3e", avoid: INK.bad };
const GATE_TOLERANCE = 0.25; // Periods by which a gate's edge may leave the line that was drawn.
const PLACE_TOLERANCE = 0.05; // Trace spacings by which rounding an offset may move a corner.

const numbersIn = (text) => (text ? text.split(",").map(Number).filter(Number.isFinite) : []);

// With as few digits as keep its place. Beside the source, a metre of offset can be many traces.
function offsetText(frame, offset) {
  const moves = (digits) =>
    Math.abs(placeAt(frame, rounded(offset, digits)) - placeAt(frame, offset));
  const enough = [4, 5, 6].find((digits) => moves(digits) <= PLACE_TOLERANCE * spacingOf(frame));
  return rounded(offset, enough ?? 7);
}

function timeText({ dt }, time) {
  return Number(time.toFixed(Math.max(Math.ceil(-Math.log10(dt) - 1e-6), 3)));
}

// polyx= and polyt= of the polygon with these corners on the screen. Its edges are straight in
// offset, so where the panel is not, corners are added until they follow what was drawn.
function gateOf(frame, drawn) {
  // A corner meant for the source must not fall just short of it, and make the gate one-sided.
  const isAtSource = ({ x }) => frame.isLength && Math.abs(x) < spacingOf(frame) / 2;
  const corners = drawn.map((corner) => (isAtSource(corner) ? { ...corner, x: 0 } : corner));
  const sides = new Set(
    corners.filter(({ x }) => x).map(({ x }) => (offsetAt(frame, x) < 0 ? -1 : 1)),
  );
  const [side] = sides;
  const onSide = (offset) => (sides.size === 1 ? side * Math.abs(offset) : offset);
  const located = ({ x, time }) => ({ offset: onSide(offsetAt(frame, x)), time });
  const tolerance = Math.max(GATE_TOLERANCE * frame.period, frame.dt);
  const outline = corners.flatMap((from, index) => {
    const to = corners[(index + 1) % corners.length];
    const crossed = (from.x === to.x ? [] : tracesBetween(frame, from.x, to.x)).map((i) => ({
      offset: onSide(frame.offsets[i]),
      time: from.time + ((to.time - from.time) * (frame.x[i] - from.x)) / (to.x - from.x),
    }));
    return simplified([located(from), ...crossed, located(to)], tolerance).slice(0, -1);
  });
  return {
    polyx: outline.map(({ offset }) => offsetText(frame, offset)).join(),
    polyt: outline.map(({ time }) => timeText(frame, time)).join(),
  };
}

// The ends of a path, and as few of its points as keep it within so many seconds (Douglas-Peucker).
function simplified(path, tolerance) {
  const [first, last] = [path[0], path.at(-1)];
  const slope = (last.time - first.time) / (last.offset - first.offset || Infinity);
  const errors = path
    .slice(1, -1)
    .map(({ offset, time }) => Math.abs(first.time + slope * (offset - first.offset) - time));
  if (!errors.some((error) => error > tolerance)) return [first, last];
  const worst = 1 + errors.indexOf(largest(errors));
  return [
    ...simplified(path.slice(0, worst + 1), tolerance).slice(0, -1),
    ...simplified(path.slice(worst), tolerance),
  ];
}

// A polygon's line on the screen. It is broken where its offsets are nearer than this line's.
function polygonLine(frame, offsets, times, colour) {
  const line = { x: [], y: [], colour };
  const aside = frame.aside ?? 0;
  const stops = [...frame.offsets, -aside, 0, aside].sort((a, b) => a - b);
  const add = (offset, time) => {
    line.x.push(Math.abs(offset) < 0.999 * aside ? NaN : placeAt(frame, offset));
    line.y.push(time);
  };
  offsets.forEach((from, index) => {
    const next = (index + 1) % offsets.length;
    const slope = (times[next] - times[index]) / (offsets[next] - from);
    const crossed = stops.filter((stop) => (stop - from) * (stop - offsets[next]) < 0);
    add(from, times[index]);
    for (const stop of from > offsets[next] ? crossed.reverse() : crossed)
      add(stop, times[index] + slope * (stop - from));
  });
  add(offsets[0], times[0]);
  return line;
}

// What a flow's parameters look like on the traces.
function marksOf(frame, stages) {
  const [lines, points] = [[], []];
  for (const { values } of stages) {
    const ink = (...names) =>
      stages.every((other) => names.every((name) => other.values[name] === values[name]))
        ? GATE_INK
        : PARTIAL_GATE_INK;
    const pairs = (x, t) => {
      const [xs, ts] = [x, t].map((name) => numbersIn(values[name]));
      return xs.length === ts.length ? [xs, ts] : [[], []];
    };
    for (const name of ["tmin", "tmax"]) {
      for (const time of numbersIn(values[name]))
        lines.push({ x: [frame.x[0], frame.x.at(-1)], y: [time, time], colour: ink(name) });
    }
    if (!frame.offsets) continue;
    const [xs, ts] = pairs("polyx", "polyt");
    // A gate with no negative offset serves both sides of the source.
    for (const side of xs.length < 3 ? [] : smallest(xs) < 0 ? [1] : [1, -1]) {
      const offsets = xs.map((offset) => side * offset);
      lines.push(polygonLine(frame, offsets, ts, ink("polyx", "polyt")));
    }
    for (const name of ["vmin", "vmax"]) {
      for (const speed of numbersIn(values[name]).filter(Boolean)) {
        const y = frame.offsets.map((offset) => Math.abs(offset) / speed);
        lines.push({ x: frame.x, y, colour: ink(name) });
      }
    }
    for (const [kind, colour] of Object.entries(PROMPTS)) {
      const [offsets, times] = pairs(`x${kind}`, `t${kind}`);
      const marker = kind === "point" ? "circle" : "triangle";
      offsets.forEach((offset, i) =>
        points.push({ x: placeAt(frame, offset), y: times[i], colour, marker, size: 12 }),
      );
    }
    const [edges, times] = pairs("xbox", "tbox");
    for (let i = 0; i + 1 < edges.length; i += 2) {
      const [a, b] = [i, i + 1].map((j) => ({ x: placeAt(frame, edges[j]), time: times[j] }));
      lines.push(outline(a, b, PROMPTS.point));
    }
  }
  return { lines, points };
}
