// Unsaved work, which lives in the browser, and its earlier states.

const DRAFT_VERSION = 1;
const STEPS_KEPT = 50;

// Each tab has its own draft. A new tab begins with that of the tab that was edited last.
class Draft {
  // `survey.id` stands for the input and the starting chain.
  constructor(survey) {
    this.survey = survey;
  }

  load() {
    const own = this.read(() => sessionStorage);
    // Another tab's page is still there, and its runs are not this one's to end.
    const { page, cancelled, ...latest } = this.read(() => localStorage) ?? {};
    return own ?? latest;
  }

  read(storage) {
    try {
      const { version, ...state } = JSON.parse(storage().getItem(this.survey.id));
      const isKnown = state.settings.every(({ stages }) =>
        stages.every((stage) => stage.method in this.survey.forms.methods),
      );
      return version === DRAFT_VERSION && isKnown ? state : null;
    } catch {
      return null;
    }
  }

  // Whether the browser took it.
  keep(state) {
    const workOf = ({ settings, geometry, sketch }) => JSON.stringify([settings, geometry, sketch]);
    const [work, latest] = [workOf(state), this.read(() => localStorage)];
    // A tab that is only looked at must not put its older work in place of another's.
    const isLatest = !latest || work !== (this.work ?? work) || work === workOf(latest);
    this.work = work;
    try {
      const text = JSON.stringify({ ...state, version: DRAFT_VERSION });
      sessionStorage.setItem(this.survey.id, text);
      if (isLatest) localStorage.setItem(this.survey.id, text);
      return true;
    } catch {
      return false;
    }
  }
}

// Undo and redo of the settings and the geometry. Its `steps` are part of the state, and so of a draft.
class Edits {
  constructor(state) {
    this.state = state;
    state.steps ??= { past: [], future: [], now: this.snapshot() };
  }

  snapshot() {
    const { settings, geometry } = this.state;
    return JSON.stringify({ settings, geometry });
  }

  // After any change. Steps also hold which setting was being edited.
  note() {
    const { steps, active } = this.state;
    const now = this.snapshot();
    if (now === steps.now) return;
    const past = [...steps.past, { work: steps.now, active }].slice(-STEPS_KEPT);
    Object.assign(steps, { past, future: [], now });
  }

  // From "past" to "future" is an undo. Whether there was such a step.
  step(from, to) {
    this.note();
    const { state } = this;
    const step = state.steps[from].pop();
    if (!step) return false;
    state.steps[to].push({ work: state.steps.now, active: step.active });
    state.steps.now = step.work;
    Object.assign(state, JSON.parse(step.work));
    state.active = Math.min(step.active, state.settings.length - 1);
    return true;
  }
}
