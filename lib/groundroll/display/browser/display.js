// A gather and its results: side by side or flipped in place, at one scale.

const CLIPS = [0.5, 0.7, 1, 1.4, 2, 2.5, 3, 4, 5, 7, 10, 15, 20, 30, 50, 100, 300]; // Times the rms.
const USUAL_STATE = {
  flip: false,
  style: "grey",
  gain: "decay",
  balanced: false,
  clip: 4,
  tool: "zoom",
  spectra: false,
  confidence: false,
  window: null,
  zoom: {},
};
const CONFIDENCE_HINT = "Tint the result yellow where it is not known to be signal (C)";
const DISPLAY_KEYS = [
  ["Space", "Flip between the last two panels"],
  ["1 to 9", "Show that panel; side by side, show or hide it"],
  ["S", "Side by side, or flipped in place"],
  ["W", "Grey, colour or wiggles"],
  ["↑ ↓", "Stronger, weaker"],
  ["+ − 0", "Zoom in, out, and to all"],
  ["Shift + arrows", "Pan"],
  ["F", "Spectra of the view, or of the window"],
  ["C", "Tint the result where its confidence is low"],
];

class Display {
  // `inPage`: the page scrolls, so the wheel zooms only with Ctrl.
  constructor(root, { inPage = false, state = {}, tools = () => ({}) } = {}) {
    Object.assign(this, { root, inPage, layers: [], panels: [], marks: {} });
    this.state = { ...USUAL_STATE, ...state };
    this.tools = { ...usualTools(this), ...tools(this) };
    this.onChange = () => {};
    this.offersFor = () => [];
    this.build();
  }

  build() {
    const toggle = (name) => () => this.set({ [name]: !this.state[name] });
    const clip = (event) => this.set({ clip: CLIPS[event.target.value] });
    const controls = (this.controls = {
      side: button("Side by side", "S", () => this.set({ flip: false })),
      flip: button("Flip", "Space flips", () => this.set({ flip: true })),
      style: choice("Style", STYLES, (style) => this.set({ style })),
      gain: choice("Gain", GAINS, (gain) => this.set({ gain })),
      balanced: button("Balance", "Bring each trace of the input to one level", toggle("balanced")),
      clip: el("input", { type: "range", min: 0, max: CLIPS.length - 1, oninput: clip }),
      clipText: el("output", { title: "Times the reflections' rms" }),
      spectra: button("Spectra", "F", toggle("spectra")),
      confidence: button("Confidence", CONFIDENCE_HINT, toggle("confidence")),
      tintKey: el("span", { class: "tint", title: CONFIDENCE_HINT }, "0", el("i"), "1"),
    });
    this.toolButtons = Object.entries(this.tools).map(([tool, { label, key, hint }]) =>
      button(label, `${hint} (${key.toUpperCase()})`, () => this.set({ tool }), {
        "data-tool": tool,
      }),
    );
    const group = (label, ...items) =>
      el("div", { class: "group", role: "group", "aria-label": label }, ...items);
    this.chips = group("Panels");
    this.stage = el("div", { class: "stage", tabindex: 0, role: "group", "aria-label": "Traces" });
    this.strip = el("div", { class: "strip", hidden: true });
    this.readout = el("div", { class: "readout" });
    this.notice = el("div", { class: "notice", role: "status" });
    this.root.classList.add("display");
    this.root.append(
      el(
        "div",
        { class: "toolbar" },
        group("Layout", controls.side, controls.flip),
        this.chips,
        el("span", { class: "spring" }),
        controls.tintKey,
        controls.confidence,
        controls.spectra,
      ),
      el(
        "div",
        { class: "toolbar" },
        group("Mouse", this.toolButtons),
        button("All", "See the whole gather (0)", () => this.set({ zoom: {} })),
        el("span", { class: "spring" }),
        controls.style,
        controls.gain,
        controls.balanced,
        el("label", { class: "clip" }, "Clip", controls.clip, controls.clipText),
      ),
      this.stage,
      this.strip,
      el("div", { class: "status" }, this.readout, this.notice),
    );
    this.stage.addEventListener("pointerdown", () => this.stage.focus({ preventScroll: true }));
    returnFocus(this.root, this.stage);
    this.set({});
  }

  // `results` are [{name, samples}]. One may have a `confidence` from 0 to 1 for each sample.
  show(frame, input, results) {
    const layers = layersOf(input, results);
    const ids = layers.map((layer) => layer.id).join();
    if (ids !== this.state.ids) {
      const pair =
        results.length > 1 ? ["result0", "result1"] : ["input", layers[1]?.id ?? "input"];
      Object.assign(this.state, { ids, shown: usualPanels(layers), pair });
    }
    const names = layers.map((layer) => layer.name).join();
    if (names !== this.names) {
      const chip = ({ id, name }, i) => button(name, `${name} (${i + 1})`, () => this.pick(id));
      this.chips.replaceChildren(...layers.map(chip));
    }
    // An event has another shape on a line at another distance from the source.
    if (Math.abs(frame.aside - this.frame?.aside) > spacingOf(frame)) this.mark("velocity", {});
    Object.assign(this, { frame, layers, names });
    this.set({});
  }

  set(changes) {
    const { state, controls } = this;
    Object.assign(state, changes);
    setPressed(controls.side, !state.flip);
    for (const name of ["flip", "balanced", "spectra", "confidence"])
      setPressed(controls[name], state[name]);
    controls.confidence.hidden = !this.layers.some((layer) => layer.confidence);
    controls.tintKey.hidden = controls.confidence.hidden || !state.confidence;
    for (const name of ["style", "gain"]) controls[name].value = state[name];
    controls.clip.value = CLIPS.indexOf(state.clip);
    controls.clipText.value = `${state.clip}×`;
    for (const item of this.toolButtons) setPressed(item, item.dataset.tool === state.tool);
    this.stage.dataset.tool = state.tool;
    this.strip.hidden = !state.spectra;
    if ("tool" in changes || !this.readout.hasChildNodes()) this.say();
    if (!this.frame) return;
    const visible = this.visible.map((layer) => layer.id);
    this.layers.forEach(({ id }, i) => setPressed(this.chips.children[i], visible.includes(id)));
    this.mark("window", {
      lines: state.window && state.spectra ? [outline(...state.window, "#0c8599")] : [],
    });
    this.repaint();
    this.onChange();
  }

  // By name, whether each of these tools applies now.
  offerTools(offered) {
    for (const item of this.toolButtons) item.hidden = offered[item.dataset.tool] === false;
    if (offered[this.state.tool] === false) this.set({ tool: "zoom" });
  }

  get visible() {
    const ids = this.state.flip ? this.state.pair.slice(0, 1) : this.state.shown;
    return this.layers.filter((layer) => ids.includes(layer.id));
  }

  pick(id) {
    const { flip, pair, shown } = this.state;
    if (flip) return this.set({ pair: id === pair[0] ? pair : [id, pair[0]] });
    const others = shown.filter((other) => other !== id);
    if (others.length) this.set({ shown: shown.includes(id) ? others : [...shown, id] });
  }

  get extent() {
    const { x, t0, dt, nt } = this.frame;
    const margin = spacingOf(this.frame) / 2;
    return { x: [x[0] - margin, x.at(-1) + margin], t: [t0 - dt / 2, t0 + (nt - 0.5) * dt] };
  }

  // A zoom holds from shot to shot, as far as the new one reaches.
  get view() {
    const [[x0, x1], [t0, t1]] = Object.entries(this.extent).map(([axis, [low, high]]) => {
      const [from, to] = this.state.zoom[axis] ?? [low, high];
      const size = Math.min(to - from, high - low);
      const start = clamp(from, low, high - size);
      return [start, start + size];
    });
    return { x0, x1, t0, t1 };
  }

  zoomTo(spans) {
    const { extent, frame, state } = this;
    const least = { x: 2 * spacingOf(frame), t: 6 * frame.dt };
    const zoom = {};
    for (const [axis, [from, to]] of Object.entries(spans)) {
      if (to - from < least[axis]) zoom[axis] = state.zoom[axis];
      else if (to - from < 0.999 * (extent[axis][1] - extent[axis][0])) zoom[axis] = [from, to];
    }
    this.set({ zoom });
  }

  // Scales each axis about a point, given in shares of the view, and moves by such shares.
  nudge({ scale = [1, 1], about = [0.5, 0.5], shift = [0, 0] }, { x0, x1, t0, t1 } = this.view) {
    const next = (from, to, i) =>
      [0, 1].map((end) => from + (to - from) * (shift[i] + about[i] + (end - about[i]) * scale[i]));
    this.zoomTo({ x: next(x0, x1, 0), t: next(t0, t1, 1) });
  }

  repaint() {
    this.painting ??= requestAnimationFrame(() => {
      this.painting = null;
      if (this.frame) this.paint();
    });
  }

  paint() {
    const { visible, state } = this;
    const isRearranged = visible.some(({ id }, index) => this.panels[index]?.layer.id !== id);
    visible.forEach((layer, index) => {
      this.panels[index] ??= new Panel(this, index === 0).mount(this.stage);
      this.panels[index].draw(this.frame, layer, this.gained(layer), this.view, state);
    });
    if (isRearranged) this.mark();
    this.panels.forEach((panel, index) => (panel.element.hidden = index >= visible.length));
    // Spectra wait for a zoom or pan to come to rest.
    clearTimeout(this.spectraDue);
    if (state.spectra) this.spectraDue = setTimeout(() => this.paintSpectra(), 60);
  }

  gained({ samples }) {
    const { gain: kind, balanced } = this.state;
    const isFromResult =
      kind === "agcResult" || (kind !== "agc" && this.frame.levelFrom === "result");
    const model = (isFromResult && this.layers[1]?.samples) || this.layers[0].samples;
    if (model !== this.gain?.model || kind !== this.gain.kind || balanced !== this.gain.balanced) {
      const factors = findGain(this.frame, model, kind, balanced);
      this.gain = { model, kind, balanced, factors, applied: new WeakMap() };
    }
    const { applied, factors } = this.gain;
    if (samples && !applied.has(samples)) applied.set(samples, applyGain(samples, factors));
    return samples && applied.get(samples);
  }

  paintSpectra() {
    const { frame, state, view } = this;
    const corners = state.window ?? [
      { x: view.x0, time: view.t0 },
      { x: view.x1, time: view.t1 },
    ];
    const ascending = (place) => corners.map(place).sort((a, b) => a - b);
    const [first, last] = ascending(({ x }) => nearestOf(frame.x, x));
    const [top, bottom] = ascending(({ time }) => this.sampleAt(time));
    const ready = (layers) =>
      layers
        .filter((layer) => layer.samples)
        .map((layer) => ({ ...layer, gained: this.gained(layer) }));
    const ids = ["input", ...(state.flip ? state.pair : state.shown)];
    const curves = ready(this.layers.filter((layer) => ids.includes(layer.id)));
    this.spectra ??= new Spectra(this.strip, (parts) => this.say(parts));
    this.spectra.show(
      frame,
      { first, last, top, bottom },
      curves[0].gained,
      curves,
      ready(this.visible),
    );
  }

  sampleAt(time) {
    return clamp(Math.round((time - this.frame.t0) / this.frame.dt), 0, this.frame.nt - 1);
  }

  // {lines, points} over the panels, in place of those that had this name; or a function that
  // gives them for a panel's layer.
  mark(name, marks) {
    if (name) this.marks[name] = marks;
    for (const panel of this.panels) {
      const own = Object.values(this.marks).map(
        (entry) => entry.call?.(null, panel.layer) ?? entry,
      );
      panel.setLines(own.flatMap((entry) => entry.lines ?? []));
      panel.setPoints(own.flatMap((entry) => entry.points ?? []));
    }
  }

  say(parts) {
    const texts = parts ?? [this.tools[this.state.tool].hint];
    this.readout.classList.toggle("hint", !parts);
    this.readout.replaceChildren(...texts.map((text) => el("span", {}, text)));
  }

  note(...parts) {
    this.notice.replaceChildren(...parts);
  }

  handlersFor(panel) {
    const tool = () => this.tools[this.state.tool];
    const located = (point) => ({ ...point, time: point.y, offset: offsetAt(this.frame, point.x) });
    return {
      move: (point) => {
        for (const each of this.panels) each.setCrosshair(point);
        this.say(point && this.valuesAt(located(point)));
      },
      tap: (point) => tool().tap?.(located(point), panel),
      double: () => (tool().finish ?? (() => this.set({ zoom: {} })))(),
      drag: (from, to, isOver, { shiftKey, button }) =>
        (shiftKey || button ? this.tools.pan : tool()).drag?.(
          located(from),
          located(to),
          isOver,
          panel,
        ),
      wheel: ({ right, down }, event) => {
        if (this.inPage && !event.ctrlKey) return;
        event.preventDefault();
        const factor = 2 ** clamp((event.deltaY * (event.deltaMode ? 30 : 1)) / 400, -0.5, 0.5);
        const about = [right, down].map((share) => clamp(share, 0, 1));
        this.nudge({ scale: [right < 0 ? 1 : factor, down > 1 ? 1 : factor], about });
      },
    };
  }

  valuesAt({ x, time }) {
    const { frame } = this;
    const [trace, sample] = [nearestOf(frame.x, x), this.sampleAt(time)];
    const at = trace * frame.nt + sample;
    const values = ({ name, samples, confidence }) => [
      `${name} ${amplitudeText(samples[at])}`,
      this.state.confidence && confidence && `confidence ${confidence[at].toFixed(2)}`,
    ];
    return [
      frame.traces && `Trace ${frame.traces[trace]}`,
      frame.offsets
        ? `offset ${rounded(frame.offsets[trace], 6)} ${frame.unit}`
        : !frame.traces && `At ${frame.x[trace]}`,
      `${rounded(frame.t0 + sample * frame.dt, 6)} s`,
      ...this.visible.filter((layer) => layer.samples).flatMap(values),
    ].filter(Boolean);
  }

  // Whether there was one.
  abandonDrag() {
    if (!this.panels.some((panel) => panel.abandonDrag())) return false;
    for (const tool of new Set([this.tools.pan, this.tools[this.state.tool]])) tool.abandon?.();
    return true;
  }

  // Whether the key was the display's.
  handleKey({ key, shiftKey }) {
    const { state } = this;
    if (!this.frame) return false;
    if (key === "Escape") return this.abandonDrag();
    const stepClip = (step) => CLIPS[clamp(CLIPS.indexOf(state.clip) + step, 0, CLIPS.length - 1)];
    const nextStyle =
      STYLES[(STYLES.findIndex(([name]) => name === state.style) + 1) % STYLES.length];
    const pan = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[
      key
    ];
    const zoom = (factor) => this.nudge({ scale: [factor, factor] });
    const actions = {
      " ": () =>
        this.set({ flip: true, pair: state.flip ? [...state.pair].reverse() : state.pair }),
      s: () => this.set({ flip: !state.flip }),
      w: () => this.set({ style: nextStyle[0] }),
      f: () => this.set({ spectra: !state.spectra }),
      c: () => this.controls.confidence.hidden || this.set({ confidence: !state.confidence }),
      arrowup: () => this.set({ clip: stepClip(-1) }),
      arrowdown: () => this.set({ clip: stepClip(1) }),
      "+": () => zoom(1 / 1.5),
      "=": () => zoom(1 / 1.5),
      "-": () => zoom(1.5),
      0: () => this.set({ zoom: {} }),
    };
    this.layers.slice(0, 9).forEach(({ id }, i) => (actions[i + 1] = () => this.pick(id)));
    for (const item of this.toolButtons.filter(({ hidden }) => !hidden)) {
      actions[this.tools[item.dataset.tool].key] = () => this.set({ tool: item.dataset.tool });
    }
    const action =
      shiftKey && pan
        ? () => this.nudge({ shift: pan.map((way) => way / 4) })
        : actions[key.toLowerCase()];
    action?.();
    return Boolean(action);
  }
}

function keyTable(keys) {
  return el(
    "dl",
    { class: "keys" },
    keys.flatMap(([key, text]) => [el("dt", {}, el("kbd", {}, key)), el("dd", {}, text)]),
  );
}
