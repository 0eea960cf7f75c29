// What the mouse does on a panel. A tool may have `tap(point)`, `finish()` and
// `drag(from, to, isOver, panel)`. A point is {x, time, offset}.

function outline(a, b, colour) {
  return { x: [a.x, b.x, b.x, a.x, a.x], y: [a.time, a.time, b.time, b.time, a.time], colour };
}

function usualTools(display) {
  let beforePan = null;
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
    },
    velocity: {
      label: "Velocity",
      key: "v",
      hint: "Drag along an event to measure its apparent velocity.",
      drag(from, to) {
        const { offsets, unit } = display.frame;
        const line = { x: [from.x, to.x], y: [from.time, to.time], colour: INK.mark };
        display.mark("velocity", { lines: [line] });
        if (!offsets) return display.note("There are no offsets to measure a velocity with.");
        const speed = rounded(Math.abs((to.offset - from.offset) / (to.time - from.time)), 3);
        if (!Number.isFinite(speed) || !speed) return display.note();
        display.note(el("b", {}, `${speed} ${unit}/s`), ...display.offersFor(speed));
      },
      tap() {
        display.mark("velocity", {});
        display.note();
      },
    },
  };
}
