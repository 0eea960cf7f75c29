// The viewer's buttons, keys and choices of receiver line.

const VIEWER_KEYS = [
  ["← →", "Previous and next shot"],
  ["PgUp PgDn", "Ten shots back or on"],
  ["Home End", "First and last shot"],
  ["G", "Go to a field record number"],
  ["[ ]", "Previous and next receiver line"],
  ["A B", "Edit that setting; B begins a comparison"],
  ["R", "Run"],
  ["Esc", "Abandon what is being drawn; else cancel the run, or leave a field"],
  ["Ctrl + Z", "Undo; with Shift, redo"],
  ["Ctrl + S", "Save"],
];

function wireControls(viewer) {
  const { survey, state, display } = viewer;
  byId("input").textContent = byId("input").title = survey.input;
  byId("command").title = `Does this to the whole survey, when run in ${survey.folder}`;
  document.title = `${survey.input} - sfgrview`;
  const actions = {
    previous: () => viewer.go(state.shot - 1),
    next: () => viewer.go(state.shot + 1),
    run: () => viewer.run(),
    cancel: () => viewer.cancel(),
    copy: () => viewer.copy(),
    save: () => viewer.saving.save(),
    help: () => byId("keys").showModal(),
    close: () => byId("keys").close(),
  };
  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
  byId("auto").checked = state.auto;
  byId("auto").addEventListener("change", ({ target }) => {
    state.auto = target.checked;
    viewer.refresh();
  });
  byId("shot").addEventListener("focus", ({ target }) => target.select());
  byId("shot").addEventListener("change", ({ target }) => viewer.goToName(target.value.trim()));
  const toolKeys = Object.values(display.tools).map(({ key, label, hint }) => [
    key.toUpperCase(),
    `${label}. ${hint}`,
  ]);
  const mouse = [["Wheel", "Zoom about the pointer; over an axis, along it alone"], ...toolKeys];
  byId("keys")
    .querySelector("div")
    .append(keyTable([...VIEWER_KEYS, ...DISPLAY_KEYS]), keyTable(mouse));
  for (const part of document.querySelectorAll("aside, footer")) returnFocus(part, display.stage);
  document.addEventListener("keydown", (event) => onKey(viewer, event) && event.preventDefault());
}

// Whether the key was the page's.
function onKey(viewer, event) {
  const { state, display, frame } = viewer;
  const { key, target } = event;
  if (byId("keys").open) return false;
  if ((event.ctrlKey || event.metaKey) && key === "s") {
    viewer.saving.save();
    return true;
  }
  if (
    target.matches("input[type=text], select") &&
    (key === "Escape" || (key === "Enter" && target.id === "shot"))
  ) {
    display.stage.focus();
    return true;
  }
  const letter = (event.ctrlKey || event.metaKey) && key.toLowerCase();
  if ((letter === "z" || letter === "y") && !target.matches("input[type=text]")) {
    if (letter === "y" || event.shiftKey) viewer.redo();
    else viewer.undo();
    return true;
  }
  if (isForControl(event)) return false;
  if (display.handleKey(event)) return true;
  const tool = display.tools[display.state.tool];
  const stepLine = (step) =>
    frame?.lines &&
    viewer.choose({ line: frame.lines[frame.lines.indexOf(frame.line) + step] ?? frame.line });
  const action = {
    arrowleft: () => viewer.go(state.shot - 1),
    arrowright: () => viewer.go(state.shot + 1),
    pageup: () => viewer.go(state.shot - 10),
    pagedown: () => viewer.go(state.shot + 10),
    home: () => viewer.go(0),
    end: () => viewer.go(Infinity),
    g: () => byId("shot").focus(),
    "[": () => stepLine(-1),
    "]": () => stepLine(1),
    a: () => viewer.activate(0),
    b: () => viewer.activate(1),
    r: () => viewer.run(),
    escape: () => (state.sketch.length ? viewer.setSketch([]) : viewer.cancel()),
    enter: () => display.tools.gate.finish(),
    delete: () => tool.clear?.(),
    backspace: () => tool.clear?.(),
    "?": () => byId("keys").showModal(),
  }[key.toLowerCase()];
  action?.();
  return Boolean(action);
}

function showLines(viewer) {
  const { lines = [], line, components = [], component } = viewer.frame;
  const select = (id, label, options, value, change) =>
    Object.assign(choice(label, options, change), { id, value });
  const nearest = ["", `${line}, the nearest`];
  const lineOptions = [
    viewer.state.line === null ? nearest : ["", "The nearest"],
    ...lines.map((n) => [n, String(n)]),
  ];
  const parts = [
    lines.length > 1 && el("label", { for: "line" }, "Line"),
    lines.length > 1 &&
      select("line", "Receiver line", lineOptions, viewer.state.line === null ? "" : line, (text) =>
        viewer.choose({ line: text ? Number(text) : null }),
      ),
    components.length > 1 &&
      select("component", "Component", components, component, (text) =>
        viewer.choose({ component: Number(text) }),
      ),
  ];
  refill(byId("lines"), ...parts);
}

function showTabs(viewer) {
  const { settings, active } = viewer.state;
  const tab = (name, index) =>
    button(
      settings.length > 1 ? name : "Setting A",
      `Edit it, and show its command (${name})`,
      () => viewer.activate(index),
      {
        id: `setting-${name}`,
        "aria-pressed": String(index === active),
      },
    );
  const [text, title, action] =
    settings.length > 1
      ? [`Drop ${SETTING_NAMES[active]}`, "Keep only the other setting", () => viewer.dropSetting()]
      : ["Compare…", "Add a second setting (B)", () => viewer.activate(1)];
  refill(
    byId("tabs"),
    el("div", { class: "group" }, SETTING_NAMES.slice(0, settings.length).map(tab)),
    el("span", { class: "spring" }),
    button(text, title, action, { id: "compare" }),
    button("Undo", "Ctrl+Z; with Shift, redo", () => viewer.undo(), { id: "undo" }),
  );
}
