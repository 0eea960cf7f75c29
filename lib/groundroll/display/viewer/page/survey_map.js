// The shots in plan, with the live spread. Without coordinates they stand in a row, in order.

const MAP_HEIGHTS = [56, 190];

class SurveyMap {
  constructor(parent, names, go) {
    Object.assign(this, { parent, names, x: [], y: [], shots: [] });
    const borders = {
      min_border_left: 0,
      min_border_right: 1,
      min_border_top: 0,
      min_border_bottom: 1,
    };
    this.chart = new Chart(borders);
    const { plot, heading } = this.chart;
    for (const part of [...plot.xaxes, ...plot.yaxes, ...plot.xgrids, ...plot.ygrids])
      part.visible = false;
    this.setSpread = addPoints(plot);
    this.setShots = addPoints(plot);
    this.setCurrent = addPoints(plot, { line_color: "white" });
    const under = (point) => point && this.chart.pointNear(this.shots, point, 30);
    this.chart.makeZoomable({
      tap: (point) => under(point) && go(under(point).number),
      move: (point) =>
        (heading.textContent = under(point) ? `Shot ${names[under(point).number]}` : this.caption),
    });
    parent.replaceChildren();
    this.chart.mount(parent);
  }

  async load(geometry) {
    for (let drawn = performance.now(); this.x.length < this.names.length;) {
      const part = await ask("map", { first: this.x.length, geometry });
      if (!this.chart.element.isConnected) return; // Another geometry's map has its place.
      if (part.error) break;
      this.x.push(...part.x);
      this.y.push(...part.y);
      if (performance.now() > drawn + 1000) {
        this.draw();
        drawn = performance.now();
      }
    }
    this.draw();
  }

  draw() {
    const placed = this.x
      .map((x, number) => ({ x, y: this.y[number], number }))
      .filter(({ x }) => x !== null);
    this.isPlaced = placed.some(({ x, y }) => x !== placed[0].x || y !== placed[0].y);
    this.shots = this.isPlaced
      ? placed
      : this.names.map((_, number) => ({ x: number, y: 0, number }));
    const size = this.shots.length > 500 ? 2.5 : 4.5;
    this.setShots(this.shots.map((shot) => ({ ...shot, size, colour: INK.text })));
    this.caption = this.chart.heading.textContent = this.isPlaced
      ? "Map: click a shot"
      : "Shots in order";
    this.corners = [];
    this.show(this.number, this.frame);
  }

  show(number, frame) {
    Object.assign(this, { number, frame });
    if (!this.shots.length) return;
    const points = (places, colour) =>
      this.isPlaced && places
        ? places[0].map((x, i) => ({ x, y: places[1][i], colour, size: 9, marker: "square" }))
        : [];
    const spread = [...points(frame?.spread, "#e2ebf5"), ...points(frame?.receivers, "#a9cdf2")];
    this.setSpread(spread);
    const current = this.shots.filter((shot) => shot.number === number);
    this.setCurrent(
      current.map((shot) => ({ ...shot, colour: INK.mark, size: 17, marker: "star" })),
    );
    const { home, view } = this.chart;
    const isOutside = ({ x, y }) => x < home.x0 || x > home.x1 || y < home.y0 || y > home.y1;
    if (!this.corners.length || (view === home && spread.some(isOutside))) {
      this.fit([...this.shots, ...spread, ...this.corners]);
    }
  }

  // At one scale in both directions.
  fit(points) {
    const ends = ["x", "y"].map((axis) =>
      [smallest, largest].map((of) => of(points.map((p) => p[axis]))),
    );
    const [across, down] = ends.map(([low, high]) => 1.12 * (high - low));
    const width = this.chart.element.clientWidth;
    const height = clamp(across ? (width * down) / across : 0, ...MAP_HEIGHTS);
    const perPixel = Math.max(across / width, down / height) || 1;
    this.parent.style.height = `${height}px`;
    const [[x0, x1], [y0, y1]] = [width, height].map((pixels, i) =>
      [-pixels, pixels].map((reach) => (ends[i][0] + ends[i][1] + perPixel * reach) / 2),
    );
    this.chart.setHome({ x0, x1, y0, y1 });
    this.corners = [0, 1].map((end) => ({ x: ends[0][end], y: ends[1][end] }));
  }
}
