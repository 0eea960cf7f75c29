// Parameters that are drawn on the traces: gates, and the points and boxes of sflvmlra.

const GATE_INK = "#2b8a3e";
const PROMPTS = { point: "#2b8a3e", avoid: INK.bad };
const EDGE_STEPS = 16; // Edges are straight in offset, and so bend on a line beside the source.

const numbersIn = (text) => (text ? text.split(",").map(Number).filter(Number.isFinite) : []);

// `host` has stages() and edit(stage, values), for the setting whose form is on show.
function drawingTools(display, host) {
  let corners = [];
  const offsetOf = (point) => rounded(point.offset, 4);
  const decimals = () => Math.max(Math.ceil(-Math.log10(display.frame.dt) - 1e-6), 3);
  const timeOf = (point) => Number(point.time.toFixed(decimals()));
  const sketch = () => {
    const line = { x: corners.map((c) => c.x), y: corners.map((c) => c.time), colour: GATE_INK };
    display.mark("sketch", {
      lines: [line],
      points: corners.map(({ x, time }) => ({ x, y: time, colour: GATE_INK, size: 9 })),
    });
  };
  const finish = () => {
    const drawn = corners;
    corners = [];
    sketch();
    if (drawn.length < 3) return;
    // A corner meant for the source must not fall just short of it, and make the gate one-sided.
    const snapped = (corner) =>
      Math.abs(corner.x) < spacingOf(display.frame) / 2 ? 0 : offsetOf(corner);
    host.edit(host.stages(), { polyx: drawn.map(snapped).join(), polyt: drawn.map(timeOf).join() });
  };
  const near = (panel, points, point) =>
    panel.pointNear(
      points.map(({ x, time }, index) => ({ x, y: time, index })),
      point,
      8,
    );

  const prompt = (kind, change) => {
    const stage = host.stages().findLast(({ method }) => method === "lvmlra");
    const [xs, ts] = ["x", "t"].map((axis) => numbersIn(stage.values[axis + kind]));
    change(xs, ts);
    host.edit([stage], { [`x${kind}`]: xs.join(), [`t${kind}`]: ts.join() });
  };
  const togglePoint = (kind) => (point, panel) =>
    prompt(kind, (xs, ts) => {
      const old = near(
        panel,
        xs.map((offset, i) => ({ x: xAt(display.frame, offset), time: ts[i] })),
        point,
      );
      if (old) [xs, ts].forEach((values) => values.splice(old.index, 1));
      else [xs[xs.length], ts[ts.length]] = [offsetOf(point), timeOf(point)];
    });

  return {
    gate: {
      label: "Gate",
      key: "d",
      hint: "Click the corners of a gate: nothing is removed outside it. Double-click or Enter closes it; Delete clears it.",
      tap(point, panel) {
        const old = near(panel, corners, point);
        if (old?.index === 0 && corners.length > 2) return finish();
        if (!old) corners.push(point);
        sketch();
      },
      finish,
      clear() {
        if (!corners.length) host.edit(host.stages(), { polyx: "", polyt: "" });
        corners = [];
        sketch();
      },
    },
    point: {
      label: "Point",
      key: "o",
      hint: "Click on the ground roll, to show it to sflvmlra. Click a point again to take it away.",
      tap: togglePoint("point"),
      clear: () => prompt("point", (...lists) => lists.forEach((values) => values.splice(0))),
    },
    avoid: {
      label: "Avoid",
      key: "x",
      hint: "Click where there is no ground roll. Click a point again to take it away.",
      tap: togglePoint("avoid"),
      clear: () => prompt("avoid", (...lists) => lists.forEach((values) => values.splice(0))),
    },
    box: {
      label: "Box",
      key: "k",
      hint: "Drag a box around the ground roll, for sflvmlra. Delete clears the boxes.",
      drag(from, to, isOver) {
        display.mark("sketch", { lines: isOver ? [] : [outline(from, to, PROMPTS.point)] });
        if (!isOver || offsetOf(from) === offsetOf(to) || timeOf(from) === timeOf(to)) return;
        prompt("box", (xs, ts) => {
          xs.push(offsetOf(from), offsetOf(to));
          ts.push(timeOf(from), timeOf(to));
        });
      },
      clear: () => prompt("box", (...lists) => lists.forEach((values) => values.splice(0))),
    },
  };
}

const xAt = (frame, offset) => interpolate(frame.offsets ?? frame.x, frame.x, offset);

// What these stages' parameters look like on the traces.
function marksOf(frame, stages) {
  const [lines, points] = [[], []];
  const path = (offsets, times, colour) => {
    const line = { x: [], y: [], colour };
    for (let step = 0; step <= EDGE_STEPS * (offsets.length - 1); step++) {
      const along = (values) =>
        interpolate(
          values.map((_, i) => i),
          values,
          step / EDGE_STEPS,
        );
      line.x.push(xAt(frame, along(offsets)));
      line.y.push(along(times));
    }
    lines.push(line);
  };
  for (const { values } of frame.offsets ? stages : []) {
    const pairs = (x, t) => {
      const [xs, ts] = [x, t].map((name) => numbersIn(values[name]));
      return xs.length === ts.length ? [xs, ts] : [[], []];
    };
    const [xs, ts] = pairs("polyx", "polyt");
    // A gate with no negative offset serves both sides of the source.
    for (const side of xs.length < 3 ? [] : smallest(xs) < 0 ? [1] : [1, -1]) {
      path(
        [...xs, xs[0]].map((offset) => side * offset),
        [...ts, ts[0]],
        GATE_INK,
      );
    }
    for (const speed of [values.vmin, values.vmax].flatMap(numbersIn).filter(Boolean)) {
      lines.push({
        x: frame.x,
        y: frame.offsets.map((offset) => Math.abs(offset) / speed),
        colour: GATE_INK,
      });
    }
    for (const time of [values.tmin, values.tmax].flatMap(numbersIn)) {
      lines.push({ x: [frame.x[0], frame.x.at(-1)], y: [time, time], colour: GATE_INK });
    }
    for (const [kind, colour] of Object.entries(PROMPTS)) {
      const [offsets, times] = pairs(`x${kind}`, `t${kind}`);
      const marker = kind === "point" ? "circle" : "triangle";
      points.push(
        ...offsets.map((offset, i) => ({
          x: xAt(frame, offset),
          y: times[i],
          colour,
          marker,
          size: 12,
        })),
      );
    }
    const [edges, times] = pairs("xbox", "tbox");
    for (let i = 0; i + 1 < edges.length; i += 2) {
      const [a, b] = [i, i + 1].map((j) => ({ x: xAt(frame, edges[j]), time: times[j] }));
      lines.push(outline(a, b, PROMPTS.point));
    }
  }
  return { lines, points };
}
