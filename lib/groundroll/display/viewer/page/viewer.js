// The viewer: which shot is on show, the settings that are tried on it, and their results.

const QUICK_SECONDS = 5; // A setting this quick is also run on the next shot, while this one is seen.
const PARTIAL_GATE =
  "The separators have different gates. One drawn in purple does not confine the whole flow.";

const sentStages = (setting) =>
  setting.stages.map(({ method, values }) => ({ method, values: { ...values } }));

class Viewer {
  constructor(survey) {
    this.survey = survey;
    this.draft = new Draft(survey);
    const fresh = {
      shot: 0,
      line: null,
      component: null,
      active: 0,
      isOn: survey.isOn,
      auto: true,
      settings: [{ stages: survey.stages }],
      geometry: { ...survey.geometry }, // As typed. The one in force is `survey.geometry`.
      sketch: [], // The corners of a half-drawn gate.
      cancelled: [], // The runs that only Run starts again.
    };
    const { display: displayState, page: before, ...draft } = this.draft.load();
    this.state = { ...fresh, ...draft };
    // The server is told which page this one replaces, so that no run goes on for that one.
    this.sender = { page: crypto.getRandomValues(new Uint32Array(2)).join(), replaces: before };
    this.typedGeometry = JSON.stringify(survey.geometry);
    Object.assign(this, { turn: 0, heading: 1, outcomes: [], stored: null, messages: {} });

    const tools = (display) => drawingTools(display, this);
    this.display = new Display(byId("display"), { state: displayState, tools });
    this.display.onChange = () => {
      if (!this.isPresenting && this.shownTurn === this.turn) this.turnTo(this.display.visible);
      this.keepDraft();
    };
    this.display.offersFor = (speed) =>
      ["vmin", "vmax"].map((name) => {
        const title = `Remove nothing ${name === "vmin" ? "slower" : "faster"} than this`;
        return button(`Use as ${name}`, title, () =>
          this.edit(this.setting.stages, { [name]: String(speed) }),
        );
      });
    this.form = new SettingForm(byId("setting"), (isTyping) => this.changed(isTyping));
    this.saving = new Saving(this);
    wireControls(this);
    this.showForms();
    this.edits = new Edits(this.state);
    this.setSketch(this.state.sketch);
    this.refresh();
    this.display.stage.focus();
  }

  // Once the first shot of this geometry is on the screen.
  loadMap() {
    const { survey } = this;
    if (this.mapped === survey) return;
    this.mapped = survey;
    const load = () => {
      this.map = new SurveyMap(byId("map"), survey.names, (number) => this.go(number));
      this.map.show(this.state.shot, this.frame);
      this.map.load(survey.geometry);
    };
    requestAnimationFrame(() => setTimeout(load));
  }

  get setting() {
    return this.state.settings[this.state.active];
  }

  keepDraft() {
    if (!this.draft.keep({ ...this.state, display: this.display.state, page: this.sender.page }))
      this.tell("draft", [
        "This browser stores nothing, so unsaved work will not survive a reload.",
      ]);
  }

  go(number) {
    const shot = clamp(number, 0, this.survey.names.length - 1);
    if (shot === this.state.shot) return;
    this.heading = shot < this.state.shot ? -1 : 1;
    this.choose({ shot });
  }

  goToName(name) {
    const { names } = this.survey;
    const number = names.findIndex((other) => other === name || other.startsWith(`${name}:`));
    if (number >= 0) return this.go(number);
    byId("shot").value = names[this.state.shot];
    this.tell(
      "shot",
      [],
      [`There is no shot ${name}; they run from ${names[0]} to ${names.at(-1)}.`],
    );
  }

  choose(changes) {
    Object.assign(this.state, changes);
    this.refresh();
  }

  activate(index) {
    const { state } = this;
    const isNew = index === state.settings.length;
    if (isNew) state.settings.push(structuredClone(state.settings[0]));
    state.active = index;
    this.showSetting();
    if (isNew) return this.changed();
    this.present();
    if (this.display.state.flip) this.reveal();
    this.keepDraft();
  }

  // The indices of the settings whose results these layers show.
  settingsIn(layers) {
    const results = new Set(layers.flatMap((layer) => layer.results));
    return [...results].map((index) => index - Boolean(this.survey.signal)).filter((i) => i >= 0);
  }

  // Whether these layers show another setting, and not the one that Save would write.
  showsOnlyOther(layers) {
    const [index, ...more] = this.settingsIn(layers);
    return index in this.state.settings && !more.length && index !== this.state.active;
  }

  // The setting on show becomes the one that is edited and saved.
  turnTo(layers) {
    if (!this.showsOnlyOther(layers)) return;
    this.state.active = this.settingsIn(layers)[0];
    this.showSetting();
    this.present();
  }

  reveal() {
    const id = `result${this.state.active + Boolean(this.survey.signal)}`;
    if (this.display.layers.some((layer) => layer.id === id)) this.display.pick(id);
  }

  dropSetting() {
    const { state } = this;
    for (const list of [state.settings, this.outcomes]) list.splice(state.active, 1);
    this.edits.note();
    state.active = 0;
    this.showSetting();
    this.refresh();
  }

  showSetting() {
    showTabs(this);
    this.form.show(this.setting, this.survey.forms);
  }

  showForms() {
    const onChange = (isTyping) => (isTyping ? this.changed(true) : this.refresh());
    showGeometry(this.survey.forms.geometry, this.state.geometry, onChange);
    this.showSetting();
  }

  setSketch(corners) {
    this.state.sketch = corners;
    this.display.mark("sketch", sketchOf(corners));
    this.showUndo();
    this.keepDraft();
  }

  showUndo() {
    byId("undo").disabled = !this.state.sketch.length && !this.state.steps.past.length;
  }

  undo() {
    if (this.state.sketch.length) this.setSketch(this.state.sketch.slice(0, -1));
    else this.restore("past", "future");
  }

  redo() {
    this.restore("future", "past");
  }

  restore(from, to) {
    if (!this.edits.step(from, to)) return;
    this.showForms();
    this.refresh();
  }

  edit(stages, values) {
    for (const stage of stages) {
      stage.values = Object.fromEntries(
        Object.entries({ ...stage.values, ...values }).filter(([, text]) => text),
      );
    }
    this.form.rebuilt();
  }

  changed(isTyping = false) {
    this.saving.show();
    if (isTyping) return this.keepDraft();
    this.state.isOn = true;
    this.refresh();
  }

  run() {
    Object.assign(this.state, { isOn: true, cancelled: [] });
    this.refresh(true);
  }

  cancel() {
    if (!this.isRunning) return;
    const due = this.jobs.filter((_, index) => this.outcomes[index]?.isDue);
    this.shownTurn = ++this.turn;
    this.state.cancelled.push(...due.map((job) => this.keyOf(job)));
    ask("cancel", { wanted: due, geometry: this.survey.geometry });
    this.outcomes = this.outcomes.map((item) => (item.isDue ? { status: "Cancelled" } : item));
    this.present();
  }

  // A job is {shot, stages}.
  keyOf(job) {
    return JSON.stringify([job, this.survey.geometry]);
  }

  // Puts the typed geometry in force, unless the server refuses it.
  async applyGeometry(turn) {
    const typed = JSON.stringify(this.state.geometry);
    if (typed === this.typedGeometry) return;
    const reply = await ask("survey", { geometry: this.state.geometry });
    if (turn !== this.turn) return;
    this.typedGeometry = reply.isGone ? null : typed;
    this.geometryError = reply.error;
    if (reply.error) return;
    const hasNewUnit = JSON.stringify(reply.forms) !== JSON.stringify(this.survey.forms);
    this.survey = reply;
    if (hasNewUnit) this.showForms();
  }

  // Brings the page up to its state. A later call takes over from one that is still waiting.
  async refresh(isAsked = false) {
    const turn = ++this.turn;
    this.edits.note();
    this.keepDraft();
    await this.applyGeometry(turn);
    if (turn !== this.turn) return;
    const { state, survey } = this;
    const { geometry } = survey;
    const shot = (state.shot = Math.min(state.shot, survey.names.length - 1));
    byId("size").textContent = survey.size;
    byId("shot").value = survey.names[shot];
    byId("place").textContent = `${shot + 1} of ${survey.names.length}`;
    const jobs = state.settings.map((setting) => ({ shot, stages: sentStages(setting) }));
    const [frame, ...commands] = await Promise.all([
      askOnce("line", { shot, line: state.line, component: state.component, geometry }),
      ...jobs.map(({ stages }) => ask("command", { stages, geometry })),
    ]);
    const place = { shot, line: frame.line, component: frame.component, geometry };
    const fetchResult = ({ stages }) => askOnce("result", { ...place, stages });
    const [stored, ...results] = await Promise.all([
      survey.signal && frame.samples && askOnce("stored", place),
      ...jobs.map((job, i) =>
        state.isOn && frame.samples && !commands[i].error ? fetchResult(job) : {},
      ),
    ]);
    if (turn !== this.turn) return;

    const before = frame === this.frame ? this.outcomes : [];
    // A file with no offsets can do little until its spread is typed.
    if (this.geometryError || (!this.frame && frame.samples && !frame.offsets))
      byId("geometry").open = true;
    Object.assign(this, { frame, stored, commands, jobs, shownTurn: turn });
    const keys = jobs.map((job) => this.keyOf(job));
    state.cancelled = state.cancelled.filter((key) => keys.includes(key));
    this.outcomes = results.map((result, index) => {
      if (commands[index].error) return { status: "Mend the parameters" };
      if (!result.isMissing && !(isAsked && result.error)) return result;
      if (state.cancelled.includes(keys[index])) return { status: "Cancelled" };
      // The last picture stays, veiled, until its successor comes.
      return isAsked || state.auto
        ? { isDue: true, samples: before[index]?.samples, status: "Waiting…" }
        : { status: "Press Run" };
    });
    this.tell("shot", frame.warnings, [frame.error]);
    showLines(this);
    if (this.mapped === survey) this.map?.show(shot, frame);
    this.present();
    this.loadMap();
    this.follow(turn, fetchResult, isAsked);
  }

  async follow(turn, fetchResult, retry) {
    const { jobs, survey } = this;
    const began = performance.now();
    const want = (wanted) =>
      ask("runs", { ...this.sender, wanted, retry, geometry: survey.geometry });
    for (; this.isRunning; retry = false) {
      const due = this.outcomes.flatMap((outcome, index) => (outcome.isDue ? [index] : []));
      const reply = await want(due.map((index) => jobs[index]));
      for (const [order, index] of due.entries()) {
        const { isDone, progress } = reply.states?.[order] ?? {};
        const result = reply.error ? reply : isDone && (await fetchResult(jobs[index]));
        if (turn !== this.turn) return;
        if (result && !result.isMissing) this.outcomes[index] = result;
        else if (progress !== null) {
          const seconds = Math.floor((performance.now() - began) / 1000);
          const status = [
            "Running…",
            progress && `${Math.floor(100 * progress)} %`,
            seconds && `(${seconds} s)`,
          ];
          Object.assign(this.outcomes[index], {
            progress,
            status: status.filter(Boolean).join(" "),
          });
        }
      }
      this.present();
    }
    const next = jobs[0].shot + this.heading;
    const isWorthIt = (_, index) => this.state.auto && this.outcomes[index].seconds < QUICK_SECONDS;
    const ahead = next in survey.names ? jobs.filter(isWorthIt) : [];
    want(ahead.map(({ stages }) => ({ shot: next, stages })));
  }

  get isRunning() {
    return this.outcomes.some((outcome) => outcome.isDue);
  }

  // The results for the display: any stored one, then each setting's.
  get results() {
    const { state, survey, outcomes, jobs } = this;
    const named = (name, { samples, confidence, status, error }, detail) => ({
      name,
      detail,
      samples,
      confidence,
      status: error ? "No result" : status,
    });
    const ofSetting = (outcome, i) => {
      if (outcomes.length === 1) return named(survey.signal ? "A" : "Result", outcome);
      const detail = differenceOf(jobs[i].stages, jobs[1 - i].stages, survey.forms);
      return named(SETTING_NAMES[i], outcome, detail || `same as ${SETTING_NAMES[1 - i]}`);
    };
    return [
      ...(survey.signal ? [named(survey.signal, this.stored || {})] : []),
      ...(state.isOn ? outcomes.map(ofSetting) : []),
    ];
  }

  showTraces() {
    const { frame, display, jobs } = this;
    this.isPresenting = true;
    display.show(frame, frame.samples, this.results);
    if (this.showsOnlyOther(display.visible)) this.reveal();
    this.isPresenting = false;
    const marks = jobs.map(({ stages }) => marksOf(frame, stages));
    display.mark("parameters", (layer) => {
      const indices = layer.id === "input" ? [this.state.active] : this.settingsIn([layer]);
      const of = (kind) => indices.flatMap((index) => marks[index]?.[kind] ?? []);
      return { lines: of("lines"), points: of("points") };
    });
  }

  present() {
    const { state, survey, frame, display, outcomes, commands } = this;
    if (!frame) return;
    byId("display").style.visibility = frame.samples ? "" : "hidden";
    if (frame.samples) this.showTraces();
    const canDraw = Boolean(frame.offsets);
    const hasPrompts = canDraw && this.setting.stages.some(({ method }) => method === "lvmlra");
    display.offerTools({ gate: canDraw, point: hasPrompts, avoid: hasPrompts, box: hasPrompts });

    const [outcome, command] = [outcomes[state.active] ?? {}, commands[state.active] ?? {}];
    const faults = outcomes.map((item, i) => commands[i]?.error ?? item.error);
    const labelled = (text, i) =>
      text && (outcomes.length > 1 ? `${SETTING_NAMES[i]}: ${text}` : text);
    this.tell("runs", outcome.warnings, [this.stored?.error, ...faults.map(labelled)]);
    const isPartial = !isGateShared(this.setting.stages, survey.forms);
    this.tell("gate", isPartial ? [PARTIAL_GATE] : [], [this.geometryError]);
    markInvalid(byId("geometry"), this.geometryError);
    byId("geometry").querySelector("span").textContent = Object.entries(survey.geometry)
      .map((pair) => pair.join("="))
      .join(" ");
    this.form.annotate(outcome.estimates, faults[state.active]);
    if (byId("command").textContent !== command.command)
      byId("command").textContent = command.command ?? "";
    byId("whose").textContent = outcomes.length > 1 ? SETTING_NAMES[state.active] : "";
    byId("copy").disabled = byId("save").disabled = !command.command || Boolean(this.geometryError);
    this.saving.show();
    this.showUndo();
    byId("run").hidden = byId("took").hidden = this.isRunning;
    byId("cancel").hidden = byId("progress").hidden = !this.isRunning;
    byId("took").textContent = outcome.seconds ? `${rounded(outcome.seconds, 2)} s` : "";
    const share = outcomes.find((item) => item.isDue)?.progress;
    if (share) byId("progress").value = share;
    else byId("progress").removeAttribute("value");
  }

  // Lines under the form, in place of those on the same subject.
  tell(subject, warnings = [], errors = []) {
    const line = (kind) => (text) => [kind, text];
    this.messages[subject] = [
      ...errors.filter(Boolean).map(line("error")),
      ...warnings.map(line("warning")),
    ];
    const all = new Map(
      Object.values(this.messages)
        .flat()
        .map(([kind, text]) => [text, kind]),
    );
    const signature = JSON.stringify([...all]);
    if (signature === this.told) return;
    this.told = signature;
    byId("messages").replaceChildren(
      ...[...all].map(([text, kind]) => el("p", { class: kind }, text)),
    );
  }

  async copy() {
    getSelection().selectAllChildren(byId("command"));
    try {
      await navigator.clipboard.writeText(byId("command").textContent);
      this.display.note("The command is copied.");
    } catch {
      this.display.note("Press Ctrl+C to copy the command.");
    }
  }
}

let viewer;
ask("survey").then((survey) => {
  if (survey.error) byId("messages").append(el("p", { class: "error" }, survey.error));
  else viewer = new Viewer(survey);
});
