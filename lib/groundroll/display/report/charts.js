// The charts of a survey. Wherever shots run along an axis, it reads their record numbers.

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

function padded(values, least) {
  const [low, high] = [smallest(values), largest(values)];
  const margin = Math.max(0.08 * (high - low), (least - (high - low)) / 2);
  return [low - margin, high + margin];
}

function drawTrend({ name, title, y }, shots, open) {
  const chart = new Chart({ x_axis_label: "Shot" }, "trend");
  labelShots(chart.plot.xaxes[0], shots);
  const size = shots.length > 400 ? 4 : 7;
  const points = y.flatMap((value, index) => {
    const colour = shots[index].at?.includes(name) ? INK.bad : INK.accent;
    return value === null ? [] : [{ x: index + 1, y: value, index, colour, size }];
  });
  addPoints(chart.plot)(points);
  const [y0, y1] = padded([0, ...points.map((point) => point.y)], 6);
  chart.setHome({ x0: 0.3, x1: shots.length + 0.7, y0, y1 });
  const under = (place) => place && chart.pointNear(points, place);
  const describe = (point) => {
    chart.heading.textContent = point
      ? `${title}: ${rounded(point.y, 3)} on shot ${shots[point.index].name}`
      : title;
    chart.holder.style.cursor = point ? "pointer" : "";
  };
  describe();
  chart.makeZoomable({
    move: (place) => describe(under(place)),
    tap: (place) => under(place) && open(under(place).index),
  });
  return chart.mount(byId("trends"));
}

function drawCurves({ title, labels, lines }) {
  const chart = new Chart({ x_axis_label: labels[0], y_axis_label: labels[1] });
  const coloured = lines.map((line, i) => ({ ...line, colour: SERIES[i] }));
  addLines(chart.plot, { line_width: 2 })(coloured);
  chart.heading.append(`${title} `, ...legend(coloured));
  const [y0, y1] = padded(
    lines.flatMap((line) => line.y),
    10,
  );
  chart.setHome({ x0: 0, x1: largest(lines[0].x) || 1, y0, y1 });
  chart.makeZoomable();
  return chart.mount(byId("curves"));
}

function drawMap({ title, labels, isByShot, edges, width, percent }, shots, open) {
  const chart = new Chart({ x_axis_label: labels[0], y_axis_label: isByShot ? "Shot" : labels[1] });
  if (isByShot) labelShots(chart.plot.yaxes[0], shots);
  const shade = (value) => (value < 0 ? 0 : COLOURS.heat[Math.round(25 + 2.3 * value)]);
  addImage(chart.plot)(Uint32Array.from(percent, shade), width, edges);
  chart.setHome(edges);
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
