// BokehJS plots in the pages' style. Bokeh reads some labels as TeX, so they never hold text
// from a file: titles and legends are plain elements beside the plot.

Bokeh.logger.set_level("warn");

const INK = {
  text: "#39424c",
  line: "#aab3bd",
  accent: "#1f66b3",
  mark: "#e8590c",
  bad: "#c92a2a",
};
const SERIES = ["#39424c", "#1f66b3", "#e8590c", "#2b8a3e", "#9c36b5", "#0c8599", "#a07800"];
const AXIS_WIDTH = 54;
const DRAG_PIXELS = 5; // A shorter move is a click.

const source = (data) => new Bokeh.ColumnDataSource({ data });
const field = (name) => ({ field: name });

function newPlot(options = {}) {
  const plot = Bokeh.Plotting.figure({
    sizing_mode: "stretch_both",
    toolbar_location: null,
    tools: [],
    x_range: [0, 1],
    y_range: [0, 1],
    outline_line_color: INK.line,
    border_fill_color: null,
    min_border_left: AXIS_WIDTH,
    min_border_right: 6,
    min_border_top: 4,
    min_border_bottom: 4,
    ...options,
  });
  for (const axis of [...plot.xaxes, ...plot.yaxes]) {
    axis.setv({
      axis_line_color: null,
      major_tick_line_color: INK.line,
      minor_tick_line_color: INK.line,
      major_tick_in: 0,
      major_tick_out: 5,
      minor_tick_out: 2,
      major_label_standoff: 3,
      major_label_text_color: INK.text,
      major_label_text_font_size: "11px",
      axis_label_standoff: 3,
      axis_label_text_color: INK.text,
      axis_label_text_font_size: "12px",
      axis_label_text_font_style: "normal",
    });
    axis.formatter.use_scientific = false;
  }
  for (const grid of [...plot.xgrids, ...plot.ygrids]) grid.grid_line_color = "#edf0f3";
  return plot;
}

// Returns a function that puts pixels, in rows from `y0` to the greater `y1`, between the given edges.
function addImage(plot) {
  const data = source({ image: [], x: [], y: [], dw: [], dh: [] });
  const fields = Object.fromEntries(Object.keys(data.data).map((name) => [name, field(name)]));
  plot.image_rgba({ ...fields, source: data });
  return (pixels, width, { x0, x1, y0, y1 } = {}) => {
    if (!pixels) return void (data.data = { image: [], x: [], y: [], dw: [], dh: [] });
    const image = Bokeh.require("core/util/ndarray").ndarray(pixels, {
      dtype: "uint32",
      shape: [pixels.length / width, width],
    });
    data.data = { image: [image], x: [x0], y: [y0], dw: [x1 - x0], dh: [y1 - y0] };
  };
}

// Returns a function that draws [{x, y, colour}] in place of the lines before.
function addLines(plot, style = {}) {
  const data = source({ xs: [], ys: [], colour: [] });
  const fields = { xs: field("xs"), ys: field("ys"), line_color: field("colour") };
  plot.multi_line({ ...fields, source: data, line_width: 1.6, ...style });
  return (lines) => {
    const of = (name) => lines.map((line) => line[name]);
    data.data = { xs: of("x"), ys: of("y"), colour: of("colour") };
  };
}

// Returns a function that draws [{x, y, colour, size, marker}].
function addPoints(plot, style = {}) {
  const data = source({ x: [], y: [], colour: [], size: [], marker: [] });
  const fields = { x: field("x"), y: field("y"), size: field("size"), marker: field("marker") };
  plot.scatter({
    ...fields,
    fill_color: field("colour"),
    line_color: null,
    source: data,
    ...style,
  });
  return (points) => {
    const of = (name, usual) => points.map((point) => point[name] ?? usual);
    const [colour, size, marker] = [
      of("colour", INK.accent),
      of("size", 6),
      of("marker", "circle"),
    ];
    data.data = { x: of("x"), y: of("y"), colour, size, marker };
  };
}

function legend(lines) {
  return lines.map(({ name, colour }) => {
    const swatch = el("i");
    swatch.style.background = colour;
    return el("span", { class: "key" }, swatch, name);
  });
}

// A plot under a heading. A view is {x0, x1, y0, y1}: its left, right, bottom and top.
class Chart {
  constructor(options = {}, kind = "") {
    this.plot = newPlot(options);
    this.heading = el("div", { class: "heading" });
    this.holder = el("div", { class: "plot" });
    this.band = el("div", { class: "band", hidden: true });
    this.element = el("div", { class: `chart ${kind}` }, this.heading, this.holder, this.band);
  }

  mount(parent) {
    parent.append(this.element);
    this.ready = Bokeh.Plotting.show(this.plot, this.holder);
    return this;
  }

  setView(view) {
    this.view = view;
    this.plot.x_range.setv({ start: view.x0, end: view.x1 });
    this.plot.y_range.setv({ start: view.y0, end: view.y1 });
  }

  // The area within the axes, in the element's pixels. Null until Bokeh has laid it out.
  get box() {
    const { plot, holder } = this;
    if (plot.properties.inner_width.is_unset || plot.properties.inner_height.is_unset) return null;
    const { inner_width: width, inner_height: height } = plot;
    const left = holder.clientWidth - plot.min_border_right - width;
    return width > 0 && height > 0
      ? { left, top: holder.offsetTop + plot.min_border_top, width, height }
      : null;
  }

  // A pointer's place: `x` and `y` on the axes and within them, and in shares of the box.
  pointOf({ clientX, clientY }) {
    const { box, view } = this;
    const corner = this.element.getBoundingClientRect();
    const right = (clientX - corner.left - box.left) / box.width;
    const down = (clientY - corner.top - box.top) / box.height;
    const x = view.x0 + clamp(right, 0, 1) * (view.x1 - view.x0);
    const y = view.y1 + clamp(down, 0, 1) * (view.y0 - view.y1);
    return { x, y, right, down, isInside: right >= 0 && right <= 1 && down >= 0 && down <= 1 };
  }

  // Any of move(point or null), tap(point), double(), drag(from, to, isOver, event), wheel(point, event).
  listen(handlers) {
    let press = null;
    // Whether there was a drag to give up.
    this.abandonDrag = () => {
      const wasDrag = Boolean(press?.isDrag);
      [press, this.band.hidden] = [null, true];
      return wasDrag;
    };
    const on = (name, action) =>
      this.holder.addEventListener(
        name,
        (event) => this.box && this.view && action(this.pointOf(event), event),
        { passive: false },
      );
    on("pointerdown", (point, event) => {
      if (event.button > 1) return;
      event.preventDefault();
      press = { point, event, isDrag: false };
      this.holder.setPointerCapture(event.pointerId);
    });
    on("pointermove", (point, event) => {
      handlers.move?.(point.isInside ? point : null);
      if (!press) return;
      press.isDrag ||=
        Math.hypot(event.clientX - press.event.clientX, event.clientY - press.event.clientY) >
        DRAG_PIXELS;
      if (press.isDrag) handlers.drag?.(press.point, point, false, press.event);
    });
    on("pointerup", (point) => {
      if (press?.isDrag) handlers.drag?.(press.point, point, true, press.event);
      else if (press && point.isInside) handlers.tap?.(point);
      press = null;
    });
    on("pointercancel", this.abandonDrag);
    on("pointerleave", () => handlers.move?.(null));
    on("dblclick", () => handlers.double?.());
    on("wheel", (point, event) => handlers.wheel?.(point, event));
  }

  // Shows the box that is being dragged. At the end, returns its view; a sliver keeps an axis whole.
  dragBox(from, to, isOver) {
    const { box, view, band } = this;
    const ends = (name, pixels) => {
      const [low, high] = [from, to].map((point) => clamp(point[name], 0, 1)).sort((a, b) => a - b);
      return (high - low) * pixels > 2 * DRAG_PIXELS ? [low, high] : [0, 1];
    };
    const [[left, right], [top, bottom]] = [ends("right", box.width), ends("down", box.height)];
    const place = { left: box.left + left * box.width, top: box.top + top * box.height };
    const size = { width: (right - left) * box.width, height: (bottom - top) * box.height };
    for (const [name, value] of Object.entries({ ...place, ...size }))
      band.style[name] = `${value}px`;
    band.hidden = isOver;
    const [x0, x1] = [left, right].map((share) => view.x0 + share * (view.x1 - view.x0));
    const [y1, y0] = [top, bottom].map((share) => view.y1 + share * (view.y0 - view.y1));
    return isOver ? { x0, x1, y0, y1 } : null;
  }

  // Drag to zoom, and double-click to see `home` again. `linked()` gives the charts that follow.
  makeZoomable(handlers = {}, linked = () => [this]) {
    const show = (view) => view && linked().forEach((chart) => chart.setView(view));
    this.listen({
      drag: (...drag) => show(this.dragBox(...drag)),
      double: () => show(this.home),
      ...handlers,
    });
  }

  setHome(view) {
    this.setView((this.home = view));
  }

  // The nearest of `points` within so many pixels of a place, if there is one.
  pointNear(points, { x, y }, reach = 12) {
    const { box, view } = this;
    const [across, down] = [box.width / (view.x1 - view.x0), box.height / (view.y1 - view.y0)];
    let found = null;
    for (const point of points) {
      const distance = Math.hypot((point.x - x) * across, (point.y - y) * down);
      if (distance < reach) [found, reach] = [point, distance];
    }
    return found;
  }
}
