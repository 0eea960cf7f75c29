// The charts of a survey. Wherever shots run along an axis, it reads their record numbers.
//
// A drawing is {title, labels, view} with any of `lines`, `points` and `image`, and `shotsAlong`,
// the axis of the shots. The screen and the printed page both draw from it.

function padded(values, least) {
  const [low, high] = [smallest(values), largest(values)];
  const margin = Math.max(0.08 * (high - low), (least - (high - low)) / 2);
  return [low - margin, high + margin];
}

function trendDrawing({ name, title, y, limit }, shots) {
  const size = shots.length > 400 ? 4 : 7;
  const points = y.flatMap((value, index) => {
    const isBad = value / limit > 1 || shots[index].at?.includes(name);
    const colour = isBad ? INK.bad : INK.accent;
    return value === null ? [] : [{ x: index + 1, y: value, index, colour, size }];
  });
  const [y0, y1] = padded([0, limit, ...points.map((point) => point.y)], 6);
  const view = { x0: 0.3, x1: shots.length + 0.7, y0, y1 };
  const lines = [{ x: [view.x0, view.x1], y: [limit, limit], colour: INK.bad, isDashed: true }];
  return { title, labels: ["Shot", ""], view, points, lines, shotsAlong: "x" };
}

function curvesDrawing({ title, labels, lines }) {
  const [y0, y1] = padded(
    lines.flatMap((line) => line.y),
    10,
  );
  const view = { x0: 0, x1: largest(lines[0].x) || 1, y0, y1 };
  return { title, labels, view, lines: lines.map((line, i) => ({ ...line, colour: SERIES[i] })) };
}

function mapDrawing({ title, labels, isByShot, edges, width, percent }) {
  const shade = (value) => (value < 0 ? 0 : COLOURS.heat[Math.round(25 + 2.3 * value)]);
  return {
    title,
    labels: [labels[0], isByShot ? "Shot" : labels[1]],
    view: edges,
    image: { pixels: Uint32Array.from(percent, shade), width },
    shotsAlong: isByShot ? "y" : "",
  };
}

function velocityDrawings({ panels, used, ...shared }) {
  const lines = [{ ...used, colour: INK.accent }];
  return panels.map((panel) => ({ ...mapDrawing({ ...shared, ...panel }), lines }));
}

function chartOf({ labels, view, lines, points, image, shotsAlong }, shots, kind) {
  const chart = new Chart({ x_axis_label: labels[0], y_axis_label: labels[1] || null }, kind);
  if (shotsAlong) labelShots(chart.plot[`${shotsAlong}axes`][0], shots);
  if (image) addImage(chart.plot)(image.pixels, image.width, view);
  const style = lines?.[0].isDashed ? { line_width: 1, line_dash: "dashed" } : { line_width: 2 };
  if (lines) addLines(chart.plot, style)(lines);
  if (points) addPoints(chart.plot)(points);
  chart.setHome(view);
  return chart;
}

function labelShots(axis, shots) {
  axis.ticker = new Bokeh.BasicTicker({
    min_interval: 1,
    num_minor_ticks: 0,
    mantissas: [1, 2, 5],
  });
  const plain = (name) => name.replace(/[^\w:. -]/g, "").slice(0, 16);
  axis.major_label_overrides = new Map([
    [0, ""],
    ...shots.map(({ name }, i) => [i + 1, plain(name)]),
    [shots.length + 1, ""],
  ]);
}

function drawTrend(trend, shots, open) {
  const drawing = trendDrawing(trend, shots);
  const chart = chartOf(drawing, shots, "trend");
  const under = (place) => place && chart.pointNear(drawing.points, place);
  const describe = (point) => {
    chart.heading.textContent = point
      ? `${trend.title}: ${rounded(point.y, 3)} on shot ${shots[point.index].name}`
      : trend.title;
    chart.holder.style.cursor = point ? "pointer" : "";
  };
  describe();
  chart.makeZoomable({
    move: (place) => describe(under(place)),
    tap: (place) => under(place) && open(under(place).index),
  });
  return chart.mount(byId("trends"));
}

function drawCurves(curves) {
  const drawing = curvesDrawing(curves);
  const chart = chartOf(drawing);
  chart.heading.append(`${drawing.title} `, ...legend(drawing.lines));
  chart.makeZoomable();
  return chart.mount(byId("curves"));
}

function drawMap(map, shots, open) {
  const { title, isByShot, edges, width, percent } = map;
  const chart = chartOf(mapDrawing(map), shots);
  const shotAt = ({ y }) => clamp(Math.round(y) - 1, 0, shots.length - 1);
  const describe = (place) => {
    const cell = (axis, count) =>
      Math.min(
        Math.floor(
          (count * (place[axis] - edges[`${axis}0`])) / (edges[`${axis}1`] - edges[`${axis}0`]),
        ),
        count - 1,
      );
    const value = place
      ? percent[cell("y", percent.length / width) * width + cell("x", width)]
      : -1;
    const where = value >= 0 && isByShot ? ` on shot ${shots[shotAt(place)].name}` : "";
    chart.heading.textContent = value >= 0 ? `${title}: ${value} %${where}` : title;
  };
  describe();
  chart.makeZoomable({ move: describe, tap: (place) => isByShot && open(shotAt(place)) });
  return chart.mount(byId("maps"));
}
