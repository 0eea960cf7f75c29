// The strip under the panels: amplitude and f-k spectra of a window, with the display's gain.

const FK_DECIBELS = 40;
const FAINTEST_SHOWN = -32; // dB. The frequency axis ends where the input stays below this.

class Spectra {
  constructor(element, say) {
    [this.element, this.say] = [element, say];
    const labels = { x_axis_label: "Frequency (Hz)", y_axis_label: "Amplitude (dB)" };
    this.curves = new Chart(labels, "curves");
    this.setCurves = addLines(this.curves.plot);
    this.curves.makeZoomable({ move: (point) => say(point && this.amplitudesAt(point.x)) });
    this.curves.mount(element);
    this.planes = [];
  }

  // `layers` are [{name, colour, gained}]; `reference` sets 0 dB; `planes` get an f-k spectrum.
  show(frame, window, reference, layers, planes) {
    const known = new Map();
    const weights = traceWeights(frame, reference, window);
    const of = (samples) => {
      if (!known.has(samples)) known.set(samples, traceSpectra(frame, samples, window, weights));
      return known.get(samples);
    };
    const { df } = of(reference);
    const power = meanPower(of(reference));
    const peak = largest(power);
    const last = power.findLastIndex((value) => decibels(value, peak) > FAINTEST_SHOWN);
    const nf = clamp(Math.ceil(1.2 * last), 16, power.length);
    this.lines = layers.map(({ name, colour, gained }) => {
      const y = Array.from(meanPower(of(gained)), (value) => decibels(value, peak));
      return { name, colour, y, x: y.map((_, i) => i * df) };
    });
    this.setCurves(this.lines);
    this.curves.heading.replaceChildren(...legend(this.lines));
    this.curves.setHome({ x0: 0, x1: nf * df, y0: -50, y1: 3 });

    const spacing = spacingOf(frame);
    const strongest = largest(fkPower(of(reference), spacing, nf).power);
    const scale = frame.isLength ? 1000 : 1;
    this.frame = frame;
    planes.forEach(({ name, gained }, index) => {
      const chart = (this.planes[index] ??= this.newPlane());
      const { power: plane, nk, dk } = fkPower(of(gained), spacing, nf);
      const pixels = new Uint32Array(plane.length);
      for (let i = 0; i < plane.length; i++) {
        const shade = clamp(1 + decibels(plane[i], strongest) / FK_DECIBELS, 0, 1);
        pixels[i] = COLOURS.heat[(255 * shade) | 0];
      }
      const [x0, x1] = [-nk / 2 - 0.5, nk / 2 - 0.5].map((k) => k * dk * scale);
      chart.setImage(pixels, nk, { x0, x1, y0: -0.5 * df, y1: (nf - 0.5) * df });
      chart.setHome({ x0, x1, y0: 0, y1: (nf - 1) * df });
      chart.heading.textContent = `f-k: ${name}`;
      chart.plot.xaxes[0].axis_label = `Cycles per ${frame.isLength ? `1000 ${frame.unit}` : "trace"}`;
    });
    this.planes.forEach((chart, index) => (chart.element.hidden = index >= planes.length));
  }

  newPlane() {
    const isFirst = !this.planes.length;
    const axes = { x_axis_label: " " };
    const border = { y_axis_label: "Frequency (Hz)", min_border_left: isFirst ? AXIS_WIDTH : 4 };
    const chart = new Chart({ ...axes, ...border }, isFirst ? "plane first" : "plane");
    chart.plot.yaxes[0].visible = isFirst;
    chart.plot.xaxes[0].ticker.desired_num_ticks = 4;
    chart.setImage = addImage(chart.plot);
    chart.makeZoomable(
      { move: (point) => this.say(point && this.waveAt(point)) },
      () => this.planes,
    );
    return chart.mount(this.element);
  }

  waveAt({ x, y }) {
    const speed = `${rounded(Math.abs((1000 * y) / x), 3)} ${this.frame.unit}/s`;
    const parts = [`${y.toFixed(1)} Hz`, `wavenumber ${rounded(x, 3)}`];
    return this.frame.isLength && x ? [...parts, `apparent velocity ${speed}`] : parts;
  }

  amplitudesAt(frequency) {
    const level = ({ name, x, y }) => `${name} ${y[nearestOf(x, frequency)].toFixed(1)} dB`;
    return [`${frequency.toFixed(1)} Hz`, ...this.lines.map(level)];
  }
}
