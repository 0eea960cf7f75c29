// What the mouse does on a panel. A tool may have `tap(point)`, `finish()`,
// `drag(from, to, isOver, panel)` and, for a drag that Esc ends, `abandon()`. A point is {x, time, offset}.

function outline(a, b, colour) {
  return { x: [a.x, b.x, b.x, a.x, a.x], y: [a.time, a.time, b.time, b.time, a.time], colour };
}

function usualTools(display) {
  let beforePan = null;
  const forgetVelocity = () => {
    display.mark("velocity", {});
    display.note();
  };
  return {
    zoom: {
      label: "Zoom",
      key: "z",
      hint: "Drag a box to zoom; double-click to see all. Shift-drag pans.",
      drag(from, to, isOver, panel) {
        const box = panel.dragBox(from, to, isOver);
        if (box) display.zoomTo({ x: [box.x0, box.x1], t: [box.y1, box.y0] });
      },
    },
    pan: {
      label: "Pan",
      key: "p",
      hint: "Drag to move the view.",
      drag(from, to, isOver) {
        beforePan ??= display.view;
        display.nudge({ shift: [from.right - to.right, from.down - to.down] }, beforePan);
        if (isOver) beforePan = null;
      },
      abandon() {
        if (beforePan) display.nudge({}, beforePan);
        beforePan = null;
      },
    },
    window: {
      label: "Window",
      key: "n",
      hint: "Drag a window for the spectra; click to use the whole view again.",
      drag(from, to, isOver) {
        display.mark("window", { lines: [outline(from, to, "#0c8599")] });
        if (isOver) display.set({ window: [from, to], spectra: true });
      },
      tap: () => display.set({ window: null }),
      abandon: () => display.set({}),
    },
    velocity: {
      label: "Velocity",
      key: "v",
      hint: "Drag along an event to measure its apparent velocity.",
      drag(from, to) {
        const { offsets, unit } = display.frame;
        const { x, y, speed: exact } = eventThrough(display.frame, from, to);
        display.mark("velocity", { lines: [{ x, y, colour: INK.mark }] });
        if (!offsets) return display.note("There are no offsets to measure a velocity with.");
        const speed = rounded(exact, 3);
        if (!Number.isFinite(speed) || !speed) return display.note();
        display.note(el("b", {}, `${speed} ${unit}/s`), ...display.offersFor(speed));
      },
      tap: forgetVelocity,
      abandon: forgetVelocity,
    },
  };
}
