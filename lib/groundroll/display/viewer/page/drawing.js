// The tools that draw parameters on the traces: gates, and the points and boxes of sflvmlra.

const NEAR_PIXELS = 8; // A click this close to a corner or a point is on it.

// The half-drawn gate with these corners.
function sketchOf(corners) {
  return {
    lines: [{ x: corners.map((c) => c.x), y: corners.map((c) => c.time), colour: GATE_INK }],
    points: corners.map(({ x, time }) => ({ x, y: time, colour: GATE_INK, size: 9 })),
  };
}

// What is drawn on a setting's panel goes to that setting, and on any other to the one being edited.
function drawingTools(display, viewer) {
  const offsetOf = (point) => offsetText(display.frame, point.offset);
  const timeOf = (point) => timeText(display.frame, point.time);
  const finish = () => {
    const { sketch } = viewer.state;
    if (sketch.length < 3) return;
    viewer.setSketch([]);
    viewer.edit(viewer.setting.stages, gateOf(display.frame, sketch));
    const { aside, unit, lines } = display.frame;
    if (aside && lines.length > 1)
      display.note(`Drawn ${rounded(aside, 3)} ${unit} from the source: check it on nearer lines.`);
  };
  const near = (panel, points, point) =>
    panel.pointNear(
      points.map(({ x, time }, index) => ({ x, y: time, index })),
      point,
      NEAR_PIXELS,
    );

  const prompt = (kind, change) => {
    const stage = viewer.setting.stages.findLast(({ method }) => method === "lvmlra");
    if (!stage) return;
    const [xs, ts] = ["x", "t"].map((axis) => numbersIn(stage.values[axis + kind]));
    change(xs, ts);
    viewer.edit([stage], { [`x${kind}`]: xs.join(), [`t${kind}`]: ts.join() });
  };
  const togglePoint = (kind) => (point, panel) => {
    viewer.turnTo([panel.layer]);
    prompt(kind, (xs, ts) => {
      const drawn = xs.map((offset, i) => ({ x: placeAt(display.frame, offset), time: ts[i] }));
      const old = near(panel, drawn, point);
      if (old) [xs, ts].forEach((values) => values.splice(old.index, 1));
      else [xs[xs.length], ts[ts.length]] = [offsetOf(point), timeOf(point)];
    });
  };
  const clear = (kind) => () =>
    prompt(kind, (...lists) => lists.forEach((values) => values.splice(0)));

  return {
    gate: {
      label: "Gate",
      key: "d",
      hint: "Click the corners of a gate: nothing is removed outside it. Enter closes it, Esc abandons it, and Delete clears it.",
      tap(point, panel) {
        const { sketch } = viewer.state;
        if (!sketch.length) viewer.turnTo([panel.layer]);
        const old = near(panel, sketch, point);
        if (old?.index === 0) return finish();
        if (!old) viewer.setSketch([...sketch, { x: point.x, time: point.time }]);
      },
      finish,
      clear() {
        if (viewer.state.sketch.length) viewer.setSketch([]);
        else viewer.edit(viewer.setting.stages, { polyx: "", polyt: "" });
      },
    },
    point: {
      label: "Point",
      key: "o",
      hint: "Click on the ground roll, to show it to sflvmlra. Click a point again to take it away.",
      tap: togglePoint("point"),
      clear: clear("point"),
    },
    avoid: {
      label: "Avoid",
      key: "x",
      hint: "Click where there is no ground roll. Click a point again to take it away.",
      tap: togglePoint("avoid"),
      clear: clear("avoid"),
    },
    box: {
      label: "Box",
      key: "k",
      hint: "Drag a box around the ground roll, for sflvmlra. Delete clears the boxes.",
      drag(from, to, isOver, panel) {
        display.mark("box", { lines: isOver ? [] : [outline(from, to, PROMPTS.point)] });
        if (!isOver || offsetOf(from) === offsetOf(to) || timeOf(from) === timeOf(to)) return;
        viewer.turnTo([panel.layer]);
        prompt("box", (xs, ts) => {
          xs.push(offsetOf(from), offsetOf(to));
          ts.push(timeOf(from), timeOf(to));
        });
      },
      abandon: () => display.mark("box", {}),
      clear: clear("box"),
    },
  };
}
