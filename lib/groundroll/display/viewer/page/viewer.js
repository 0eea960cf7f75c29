// The viewer: which shot is on show, the settings that are tried on it, and their results.

const SETTING_NAMES = ["A", "B"];
const DRAFT_VERSION = 1;
const QUICK_SECONDS = 5; // A setting this quick is also run on the next shot, while this one is seen.

const sentStages = (setting) =>
  setting.stages.map(({ method, values }) => ({ method, values: { ...values } }));

class Viewer {
  constructor(survey) {
    this.survey = survey;
    this.page = crypto.getRandomValues(new Uint32Array(2)).join();
    const fresh = {
      shot: 0,
      line: null,
      component: null,
      active: 0,
      isOn: survey.isOn,
      auto: true,
    };
    this.state = { ...fresh, settings: [{ stages: survey.stages }], ...this.draft() };
    Object.assign(this, { turn: 0, heading: 1, outcomes: [], stored: null, messages: {} });

    const host = {
      stages: () => this.setting.stages,
      edit: (stages, values) => this.edit(stages, values),
    };
    const tools = (display) => drawingTools(display, host);
    this.display = new Display(byId("display"), { state: this.state.display, tools });
    this.display.onChange = () => this.keepDraft();
    this.display.offersFor = (speed) =>
      ["vmin", "vmax"].map((name) => {
        const title = `Remove nothing ${name === "vmin" ? "slower" : "faster"} than this`;
        return button(`Use as ${name}`, title, () =>
          this.edit(host.stages(), { [name]: String(speed) }),
        );
      });
    this.form = new SettingForm(byId("form"), survey.forms, (isTyping) => this.changed(isTyping));
    wireControls(this);
    this.showSetting();
    this.refresh().then(() => requestAnimationFrame(() => setTimeout(() => this.loadMap())));
    this.display.stage.focus();
  }

  // Once the first shot is on the screen.
  loadMap() {
    this.map = new SurveyMap(byId("map"), this.survey.names, (number) => this.go(number));
    this.map.show(this.state.shot, this.frame);
    this.map.load();
  }

  get setting() {
    return this.state.settings[this.state.active];
  }

  // Unsaved work lives in the browser, under a name for this input and starting chain.
  draft() {
    try {
      const { version, ...state } = JSON.parse(localStorage.getItem(this.survey.id));
      const fits = state.shot < this.survey.names.length;
      const isKnown = state.settings.every(({ stages }) =>
        stages.every((s) => s.method in this.survey.forms.methods),
      );
      return version === DRAFT_VERSION && fits && isKnown ? state : {};
    } catch {
      return {};
    }
  }

  keepDraft() {
    const draft = { ...this.state, display: this.display.state, version: DRAFT_VERSION };
    try {
      localStorage.setItem(this.survey.id, JSON.stringify(draft));
    } catch {
      this.tell("draft", [
        "This browser stores nothing, so unsaved work will not survive a reload.",
      ]);
    }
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
    this.keepDraft();
    if (isNew) return this.run();
    this.present();
    if (this.display.state.flip && state.isOn)
      this.display.pick(`result${index + Boolean(this.survey.signal)}`);
  }

  dropSetting() {
    this.state.settings.splice(this.state.active, 1);
    this.outcomes.splice(this.state.active, 1);
    this.state.active = 0;
    this.showSetting();
    this.refresh();
  }

  showSetting() {
    const { settings, active } = this.state;
    const tab = (_, index) => {
      const name = SETTING_NAMES[index];
      const attributes = { id: `setting-${name}`, "aria-pressed": String(index === active) };
      return button(
        `Setting ${name}`,
        `Edit it, and show its command (${name})`,
        () => this.activate(index),
        attributes,
      );
    };
    const other =
      settings.length > 1
        ? button(
            `Drop ${SETTING_NAMES[active]}`,
            "Keep only the other setting",
            () => this.dropSetting(),
            { id: "compare" },
          )
        : button("Compare…", "Add a second setting (B)", () => this.activate(1), { id: "compare" });
    const focused = byId("tabs").contains(document.activeElement) && document.activeElement.id;
    byId("tabs").replaceChildren(
      el("div", { class: "group" }, settings.map(tab)),
      el("span", { class: "spring" }),
      other,
    );
    byId(focused)?.focus();
    this.form.show(this.setting);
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
    if (isTyping) return this.keepDraft();
    this.state.isOn = true;
    this.refresh();
  }

  run() {
    this.state.isOn = true;
    this.refresh(true);
  }

  cancel() {
    if (!this.isRunning) return;
    this.shownTurn = ++this.turn;
    ask("runs", { page: this.page, wanted: [] });
    for (const outcome of this.outcomes.filter((item) => item.isDue)) {
      Object.assign(outcome, { isDue: false, samples: null, status: "Cancelled" });
    }
    this.present();
  }

  // Brings the page up to its state. A later call takes over from one that is still waiting.
  async refresh(isAsked = false) {
    const turn = ++this.turn;
    const { state, survey } = this;
    const { shot } = state;
    byId("shot").value = survey.names[shot];
    byId("place").textContent = `${shot + 1} of ${survey.names.length}`;
    this.keepDraft();
    const settings = state.settings.map(sentStages);
    const [frame, ...commands] = await Promise.all([
      askOnce("line", { shot, line: state.line, component: state.component }),
      ...settings.map((stages) => ask("command", { stages })),
    ]);
    const place = { shot, line: frame.line, component: frame.component };
    const fetchResult = (stages) => askOnce("result", { ...place, stages });
    const [stored, ...results] = await Promise.all([
      survey.signal && frame.samples && askOnce("stored", place),
      ...settings.map((stages, i) =>
        state.isOn && frame.samples && !commands[i].error ? fetchResult(stages) : {},
      ),
    ]);
    if (turn !== this.turn) return;

    const before = frame === this.frame ? this.outcomes : [];
    Object.assign(this, { frame, stored, commands, shownTurn: turn });
    this.outcomes = results.map((result, index) => {
      if (commands[index].error) return { status: "Mend the parameters" };
      if (!result.isMissing) return result;
      const isDue = isAsked || state.auto;
      // The last picture stays, veiled, until its successor comes.
      return isDue
        ? { isDue, samples: before[index]?.samples, status: "Waiting…" }
        : { status: "Press Run" };
    });
    if (isAsked)
      this.outcomes = this.outcomes.map((o) => (o.error ? { isDue: true, status: "Waiting…" } : o));
    this.tell("shot", frame.warnings, [frame.error]);
    showLines(this);
    this.map?.show(shot, frame);
    this.present();
    this.follow(turn, shot, settings, fetchResult, isAsked);
  }

  async follow(turn, shot, settings, fetchResult, retry) {
    const began = performance.now();
    const want = (wanted) => ask("runs", { page: this.page, wanted, retry });
    for (; this.isRunning; retry = false) {
      const due = this.outcomes.flatMap((outcome, index) => (outcome.isDue ? [index] : []));
      const reply = await want(due.map((index) => ({ shot, stages: settings[index] })));
      for (const [order, index] of due.entries()) {
        const { isDone, progress } = reply.states?.[order] ?? {};
        const result = reply.error ? reply : isDone && (await fetchResult(settings[index]));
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
    const next = shot + this.heading;
    const isWorthIt = (_, index) => this.state.auto && this.outcomes[index].seconds < QUICK_SECONDS;
    const ahead = next in this.survey.names ? settings.filter(isWorthIt) : [];
    want(ahead.map((stages) => ({ shot: next, stages })));
  }

  get isRunning() {
    return this.outcomes.some((outcome) => outcome.isDue);
  }

  present() {
    const { state, survey, frame, display, outcomes, commands } = this;
    if (!frame) return;
    const isAlone = outcomes.length === 1 && !survey.signal;
    const named = (name, { samples, status, error }) => ({
      name,
      samples,
      status: error ? "No result" : status,
    });
    const results = [
      ...(survey.signal ? [named(survey.signal, this.stored || {})] : []),
      ...(state.isOn
        ? outcomes.map((outcome, i) => named(isAlone ? "Result" : SETTING_NAMES[i], outcome))
        : []),
    ];
    byId("display").style.visibility = frame.samples ? "" : "hidden";
    if (frame.samples) {
      display.show(frame, frame.samples, results);
      display.mark("parameters", marksOf(frame, this.setting.stages));
    }
    const canDraw = Boolean(frame.offsets);
    const hasPrompts = canDraw && this.setting.stages.some(({ method }) => method === "lvmlra");
    display.offerTools({ gate: canDraw, point: hasPrompts, avoid: hasPrompts, box: hasPrompts });

    const [outcome, command] = [outcomes[state.active] ?? {}, commands[state.active] ?? {}];
    const faults = outcomes.map((item, i) => commands[i]?.error ?? item.error);
    const labelled = (text, i) =>
      text && (outcomes.length > 1 ? `${SETTING_NAMES[i]}: ${text}` : text);
    this.tell("runs", outcome.warnings, [this.stored?.error, ...faults.map(labelled)]);
    this.form.annotate(outcome.estimates, faults[state.active]);
    if (byId("command").textContent !== command.command)
      byId("command").textContent = command.command ?? "";
    byId("whose").textContent = outcomes.length > 1 ? SETTING_NAMES[state.active] : "";
    byId("copy").disabled = byId("save").disabled = !command.command;
    byId("save").textContent =
      command.command && command.command === state.saved ? "Saved" : "Save";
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

  async save() {
    const stages = sentStages(this.setting);
    const [reply, { command }] = await Promise.all([
      ask("save", { stages }),
      ask("command", { stages }),
    ]);
    this.tell("save", [], [reply.error]);
    if (reply.error) return;
    const name = this.survey.save ?? "choices.par";
    if (!this.survey.save) {
      el("a", {
        href: `data:application/octet-stream,${encodeURIComponent(reply.text)}`,
        download: name,
      }).click();
    }
    this.display.note(
      `${this.survey.save ? "Saved" : "Downloaded"}. Run it with `,
      el("code", {}, `sfgrbatch par=${name}`),
    );
    this.state.saved = command;
    this.refresh();
  }
}

let viewer;
ask("survey").then((survey) => {
  if (survey.error) byId("messages").append(el("p", { class: "error" }, survey.error));
  else viewer = new Viewer(survey);
});
