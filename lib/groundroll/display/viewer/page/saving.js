// The Save button. It goes by what the file holds now, which another tab or an editor may change.

const FILE_CHECK_MS = 1000;

class Saving {
  constructor(viewer) {
    this.viewer = viewer;
    if (viewer.survey.save) setInterval(() => document.hidden || this.check(), FILE_CHECK_MS);
    window.addEventListener("focus", () => this.check());
  }

  // The setting being edited, as it is typed.
  get request() {
    const { setting, state } = this.viewer;
    return { stages: sentStages(setting), geometry: state.geometry };
  }

  async check() {
    if (!this.viewer.survey.save || this.isChecking) return;
    const key = JSON.stringify(this.request);
    this.isChecking = true;
    this.file = { ...(await ask("file_state", this.request)), key };
    this.isChecking = false;
    this.show();
  }

  show() {
    const { survey, state } = this.viewer;
    const key = JSON.stringify(this.request);
    const file = this.file?.key === key ? this.file : null;
    const whose = state.settings.length > 1 ? ` ${SETTING_NAMES[state.active]}` : "";
    byId("save").textContent = (file?.isSaved ? "Saved" : "Save") + whose;
    if (!file) return void this.check();
    const { otherInput, remarks = [], differences = [] } = file;
    const made = this.made?.key === key && file.isSaved ? this.made.remarks : [];
    const why = `so that ${survey.save} gives what is on show`;
    const warnings = [
      otherInput &&
        `${survey.save} is for ${otherInput}. Save makes it this input's, with outputs of its own.`,
      remarks.length && `Save will turn ${remarks.join(", ")} into remarks, ${why}.`,
      made.length && `Save turned ${made.join(", ")} into remarks, ${why}.`,
      differences.length &&
        `${survey.save} includes a file that sets ${differences.join(", ")}, so its run will differ from what is on show.`,
    ];
    this.viewer.tell("file", warnings.filter(Boolean), [file.isGone && file.error]);
  }

  async save() {
    const { viewer, request } = this;
    const { survey, state } = viewer;
    const whose = state.settings.length > 1 ? ` ${SETTING_NAMES[state.active]}` : "";
    const key = JSON.stringify(request);
    viewer.changed(); // A field may have been typed in, and not left.
    const reply = await ask("save", request);
    viewer.tell("save", [], [reply.error && `Not saved: ${reply.error}`]);
    if (reply.error) return;
    const name = survey.save ?? "choices.par";
    if (!survey.save) {
      const href = `data:application/octet-stream,${encodeURIComponent(reply.text)}`;
      el("a", { href, download: name }).click();
    }
    viewer.display.note(
      `${survey.save ? "Wrote" : "Downloaded"}${whose || " it"}. Run it with `,
      el("code", {}, `sfgrbatch par=${name}`),
    );
    [this.made, this.file] = [{ key, remarks: reply.remarks }, null];
    this.show();
  }
}
