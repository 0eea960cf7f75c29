// A setting's form, made from the options that each separator declares. A setting is
// {stages: [{method, values}]}; values are text as typed, and the server checks them.

class SettingForm {
  constructor(parent, forms, onChange) {
    Object.assign(this, { parent, forms, onChange });
  }

  show(setting) {
    const focused = document.activeElement.id;
    this.setting = setting;
    const add = () => {
      setting.stages.push({ method: "lowcut", values: {} });
      this.rebuilt();
    };
    this.parent.replaceChildren(
      ...setting.stages.map((stage, index) => this.section(stage, index)),
      button("Add a separator", "Run another on this one's result", add, { id: "add-stage" }),
    );
    if (focused) byId(focused)?.focus();
  }

  rebuilt() {
    this.show(this.setting);
    this.onChange();
  }

  section(stage, index) {
    const { stages } = this.setting;
    const { methods, common } = this.forms;
    const names = Object.keys(methods).map((name) => [name, `sf${name}`]);
    const method = choice("Separator", names, (name) => {
      // What confines the removal holds for any separator; the rest waits for this one's return.
      const isShared = ([key]) => common.some((item) => item.name === key);
      const entries = Object.entries(stage.values);
      stage.earlier = {
        ...stage.earlier,
        [stage.method]: entries.filter((entry) => !isShared(entry)),
      };
      stage.values = Object.fromEntries([
        ...(stage.earlier[name] ?? []),
        ...entries.filter(isShared),
      ]);
      stage.method = name;
      this.rebuilt();
    });
    Object.assign(method, { value: stage.method, id: `method-${index}` });
    const remove = () => {
      stages.splice(index, 1);
      this.rebuilt();
    };
    const fields = (items) => items.map((item) => this.field(stage, index, item));
    const isOpen = this.isSharedOpen ?? common.some(({ name }) => stage.values[name]);
    const shared = el(
      "summary",
      { onclick: () => (this.isSharedOpen = !shared.parentNode.open) },
      "Gates, gain and velocities",
    );
    return el(
      "section",
      {},
      el(
        "div",
        { class: "separator" },
        method,
        stages.length > 1 && button("Remove", "Remove this separator", remove),
      ),
      el("details", { open: isOpen }, shared, fields(common)),
      fields(methods[stage.method]),
      el("p", { class: "found" }),
    );
  }

  field(stage, index, { name, help, unit, default: usual, choices, isList }) {
    const id = `field-${index}-${name}`;
    const isChoice = choices.length > 0 && !isList;
    const options = [
      ["", usual ? `${usual} (default)` : "automatic"],
      ...choices.map((item) => [item, item]),
    ];
    const control = isChoice
      ? choice(name, options, () => {})
      : el("input", { type: "text", placeholder: usual, autocomplete: "off", spellcheck: "false" });
    Object.assign(control, { id, value: stage.values[name] ?? "" });
    Object.assign(control.dataset, { name, usual, stage: index });
    const words = help + (choices.length && isList ? ` (${choices.join(", ")})` : "");
    const row = el(
      "div",
      { class: control.value ? "field given" : "field" },
      el("label", { for: id }, name),
      control,
      el("span", { class: "unit" }, unit),
      el("small", { id: `${id}-help` }, words),
    );
    control.setAttribute("aria-describedby", `${id}-help`);
    control.addEventListener("input", () => {
      if (control.value.trim()) stage.values[name] = control.value;
      else delete stage.values[name];
      row.classList.toggle("given", name in stage.values);
      this.onChange(!isChoice);
    });
    if (!isChoice) control.addEventListener("change", () => this.onChange());
    return row;
  }

  // What the run found stands in the fields that were left empty; the rest goes under them.
  annotate(estimates = [], error = "") {
    for (const control of this.parent.querySelectorAll("[data-name]")) {
      const { name, usual, stage } = control.dataset;
      const found = estimates[stage]?.[name];
      control.placeholder = found ? `found ${found}` : usual;
      control.setAttribute(
        "aria-invalid",
        Boolean(control.value) && new RegExp(`\\b${name}=`).test(error),
      );
    }
    this.parent.querySelectorAll(".found").forEach((element, index) => {
      const others = Object.entries(estimates[index] ?? {}).filter(
        ([name]) => !byId(`field-${index}-${name}`),
      );
      element.textContent = others.length
        ? `Found: ${others.map((pair) => pair.join("=").replaceAll(",", ", ")).join("; ")}`
        : "";
    });
  }
}
