// The forms, made from the options that the programs declare. A setting is
// {stages: [{method, values}]}; values are text as typed, and the server checks them.

// One parameter's row. What is typed goes into each object of `targets()`.
function fieldRow(id, { name, help, unit, default: usual, choices, isList }, targets, onChange) {
  const isChoice = choices.length > 0 && !isList;
  const options = [
    ["", usual ? `${usual} (default)` : "automatic"],
    ...choices.map((item) => [item, item]),
  ];
  const control = isChoice
    ? choice(name, options, () => {})
    : el("input", { type: "text", placeholder: usual, autocomplete: "off", spellcheck: "false" });
  Object.assign(control, { id, value: targets()[0][name] ?? "" });
  Object.assign(control.dataset, { name, usual });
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
    const isGiven = Boolean(control.value.trim());
    for (const values of targets()) {
      if (isGiven) values[name] = control.value;
      else delete values[name];
    }
    row.classList.toggle("given", isGiven);
    onChange(!isChoice);
  });
  if (!isChoice) control.addEventListener("change", () => onChange());
  return row;
}

// Marks the filled fields that an error names.
function markInvalid(parent, error = "") {
  for (const control of parent.querySelectorAll("[data-name]")) {
    const isNamed = new RegExp(`\\b${control.dataset.name}=`).test(error);
    control.setAttribute("aria-invalid", Boolean(control.value) && isNamed);
  }
}

// In place of a parent's children, with the focus kept.
function refill(parent, ...children) {
  const focused = parent.contains(document.activeElement) && document.activeElement.id;
  parent.replaceChildren(...children.filter(Boolean));
  byId(focused)?.focus();
}

function showGeometry(fields, geometry, onChange) {
  const row = (item) => fieldRow(`geometry-${item.name}`, item, () => [geometry], onChange);
  refill(byId("geometry").querySelector("div"), ...fields.map(row));
}

class SettingForm {
  constructor(parent, onChange) {
    Object.assign(this, { parent, onChange, opened: {} });
  }

  show(setting, forms = this.forms) {
    Object.assign(this, { setting, forms });
    const { stages } = setting;
    if (!isGateShared(stages, forms)) setting.hasOwnGates = true;
    if (stages.length === 1) delete setting.hasOwnGates;
    const add = () => {
      const gate = forms.gates.flatMap(({ name }) => {
        const isShared = stages.every(({ values }) => values[name] === stages[0].values[name]);
        return isShared && name in stages[0].values ? [[name, stages[0].values[name]]] : [];
      });
      // Half of a polygon would be an error.
      const isWhole = gate.filter(([name]) => name.startsWith("poly")).length !== 1;
      const kept = gate.filter(([name]) => isWhole || !name.startsWith("poly"));
      stages.push({ method: "lowcut", values: Object.fromEntries(kept) });
      this.rebuilt();
    };
    refill(
      this.parent,
      !setting.hasOwnGates && this.folder("Gate", forms.gates, stages, 0),
      stages.length > 1 && this.gateChoice(),
      ...stages.map((stage, index) => this.section(stage, index)),
      button("Add a separator", "Run another on this one's result", add, { id: "add-stage" }),
    );
  }

  rebuilt() {
    this.show(this.setting);
    this.onChange();
  }

  gateChoice() {
    const { setting } = this;
    const change = ({ target }) => {
      setting.hasOwnGates = !target.checked;
      for (const { name } of target.checked ? this.forms.gates : []) {
        const first = setting.stages.find(({ values }) => values[name])?.values[name];
        for (const { values } of first ? setting.stages : []) values[name] = first;
      }
      this.rebuilt();
    };
    const box = {
      type: "checkbox",
      id: "one-gate",
      checked: !setting.hasOwnGates,
      onchange: change,
    };
    return el("label", { class: "option" }, el("input", box), "One gate for the whole flow");
  }

  // Fields that set these stages alike.
  fields(items, stages, index) {
    const targets = () => stages.map(({ values }) => values);
    return items.map((item) => {
      const row = fieldRow(`field-${index}-${item.name}`, item, targets, this.onChange);
      row.querySelector("[data-name]").dataset.stage = index;
      return row;
    });
  }

  // The same under a title, open at first if any is filled.
  folder(title, items, stages, index) {
    const isOpen = this.opened[title] ?? items.some(({ name }) => stages[0].values[name]);
    const onclick = () => (this.opened[title] = !details.open);
    const summary = el("summary", { onclick }, title);
    const details = el("details", { open: isOpen }, summary, this.fields(items, stages, index));
    return details;
  }

  section(stage, index) {
    const { stages, hasOwnGates } = this.setting;
    const { methods, common, gates } = this.forms;
    const names = Object.keys(methods).map((name) => [name, `sf${name}`]);
    const method = choice("Separator", names, (name) => {
      // What confines the removal holds for any separator; the rest waits for this one's return.
      const isShared = ([key]) => [...gates, ...common].some((item) => item.name === key);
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
    return el(
      "section",
      {},
      el(
        "div",
        { class: "separator" },
        method,
        stages.length > 1 && button("Remove", "Remove this separator", remove),
      ),
      hasOwnGates && this.folder("Gate", gates, [stage], index),
      this.folder("Scale, gain and velocities", common, [stage], index),
      this.fields(methods[stage.method], [stage], index),
      el("p", { class: "found" }),
    );
  }

  // What the run found stands in the fields that were left empty; the rest goes under them.
  annotate(estimates = [], error = "") {
    for (const control of this.parent.querySelectorAll("[data-name]")) {
      const { name, usual, stage } = control.dataset;
      const found = estimates[stage]?.[name];
      control.placeholder = found ? `found ${found}` : usual;
    }
    markInvalid(this.parent, error);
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
