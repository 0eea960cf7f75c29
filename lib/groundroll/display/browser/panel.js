// One panel of traces. All panels of a display show the same window, and so zoom together.

class Panel extends Chart {
  constructor(display, isFirst) {
    super(
      {
        y_axis_label: "Time (s)",
        x_axis_label: " ",
        min_border_left: isFirst ? AXIS_WIDTH : 4,
        min_border_top: 2,
        background_fill_color: "#f6f7f9",
      },
      "panel",
    );
    const { plot } = this;
    plot.yaxes[0].visible = isFirst;
    plot.xaxes[0].ticker.desired_num_ticks = 4;
    for (const grid of [...plot.xgrids, ...plot.ygrids]) grid.visible = false;
    this.setImage = addImage(plot);
    const halo = addLines(plot, { line_width: 4, line_color: "white", line_alpha: 0.8 });
    const lines = addLines(plot, { line_width: 2 });
    this.setLines = (items) => [halo, lines].forEach((set) => set(items));
    this.setPoints = addPoints(plot, { line_color: "white", line_width: 1.5 });

    this.listen(display.handlersFor(this));
    for (const size of ["inner_width", "inner_height"]) {
      plot.properties[size].change.connect(() => display.repaint());
    }
    this.veil = el("div", { class: "veil", role: "status" });
    this.hairs = ["across", "down"].map((way) => el("div", { class: `hair ${way}`, hidden: true }));
    this.element.append(this.veil, ...this.hairs);
  }

  setCrosshair(point) {
    const [level, upright] = this.hairs;
    level.hidden = upright.hidden = !point || !this.box;
    if (level.hidden) return;
    const { left, top, width, height } = this.box;
    Object.assign(level.style, {
      left: `${left}px`,
      width: `${width}px`,
      top: `${top + point.down * height}px`,
    });
    Object.assign(upright.style, {
      top: `${top}px`,
      height: `${height}px`,
      left: `${left + point.right * width}px`,
    });
  }

  // `samples` are the layer's, gained; without them the panel is blank.
  draw(frame, layer, samples, window, { style, clip, confidence: isTinted }) {
    this.layer = layer;
    this.heading.textContent = this.heading.title =
      layer.name + (layer.detail ? `: ${layer.detail}` : "");
    this.veil.textContent = layer.status ?? "";
    this.element.classList.toggle("waiting", Boolean(layer.status));
    this.plot.xaxes[0].axis_label = frame.label;
    this.setView({ x0: window.x0, x1: window.x1, y0: window.t1, y1: window.t0 });
    const [width, height] = ["width", "height"].map((size) =>
      Math.round(this.box?.[size] * devicePixelRatio),
    );
    const view = { ...window, width, height };
    const key = JSON.stringify([view, style, clip]);
    const confidence = (isTinted && layer.confidence) || null;
    if (samples === this.samples && confidence === this.confidence && key === this.key) return;
    Object.assign(this, { samples, confidence, key });
    if (!samples || !view.width) return this.setImage(null);
    const edges = { x0: view.x0, x1: view.x1, y0: view.t0, y1: view.t1 };
    const pixels = paintTraces(frame, samples, view, style, clip);
    if (confidence) tintDoubt(pixels, frame, confidence, view);
    this.setImage(pixels, view.width, edges);
  }
}
