// Elements and numbers. Strings only ever become text nodes, so a header cannot become markup.

function el(name, attributes = {}, ...children) {
  const element = document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value !== false && value != null)
      element.setAttribute(key, value === true ? "" : value);
  }
  element.append(...children.flat().filter((child) => child != null && child !== false));
  return element;
}

const byId = (id) => document.getElementById(id);

function button(text, title, action, attributes = {}) {
  return el("button", { type: "button", title, onclick: action, ...attributes }, text);
}

function setPressed(element, isPressed) {
  element.setAttribute("aria-pressed", String(isPressed));
}

// `options` are [value, text] pairs.
function choice(label, options, action) {
  const items = options.map(([value, text]) => el("option", { value }, text));
  return el("select", { "aria-label": label, onchange: (e) => action(e.target.value) }, items);
}

// Whether a key is meant for a control that has the focus, and is no shortcut.
function isForControl(event) {
  const { target, key } = event;
  if (event.ctrlKey || event.metaKey || event.altKey) return true;
  if (target.matches("button, summary, a, [type=checkbox]")) return key === " " || key === "Enter";
  if (target.matches("[type=range]")) return /^(Arrow|Home|End|Page)/.test(key);
  return target.matches("input, select, textarea");
}

// After a click, Space should flip the display, and not press the same button again.
function returnFocus(container, home) {
  let byMouse = false;
  container.addEventListener("pointerdown", () => (byMouse = true));
  container.addEventListener("keydown", () => (byMouse = false), true);
  const giveBack = (selector) => (event) => {
    if (byMouse && event.target.closest(selector) && !document.activeElement.matches("[type=text]"))
      home.focus({ preventScroll: true });
  };
  container.addEventListener("click", giveBack("button, summary, [type=checkbox], [type=range]"));
  container.addEventListener("change", giveBack("select"));
}

const clamp = (value, low, high) => (value < low ? low : value > high ? high : value);
const rounded = (value, digits = 4) => Number(value.toPrecision(digits));

function amplitudeText(value) {
  const size = Math.abs(value);
  return size && (size < 1e-3 || size >= 1e6) ? value.toExponential(3) : String(rounded(value));
}

// The last place in ascending `values` that is not beyond `value`; 0 if all are.
function placeOf(values, value) {
  let low = 0;
  for (let high = values.length - 1; low < high;) {
    const middle = (low + high + 1) >> 1;
    if (values[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

function nearestOf(values, value) {
  const before = placeOf(values, value);
  return values[before + 1] - value < value - values[before] ? before + 1 : before;
}

// Linear between the points, and beyond their ends.
function interpolate(from, to, value) {
  if (from.length < 2) return to[0];
  const at = Math.min(placeOf(from, value), from.length - 2);
  return to[at] + ((to[at + 1] - to[at]) * (value - from[at])) / (from[at + 1] - from[at] || 1);
}

function quantile(values, share) {
  const sorted = Float64Array.from(values).sort();
  return sorted.length ? sorted[Math.floor(share * (sorted.length - 1))] : 0;
}

function spacingOf(frame) {
  return (
    quantile(
      frame.x.slice(1).map((x, i) => x - frame.x[i]),
      0.5,
    ) || 1
  );
}
