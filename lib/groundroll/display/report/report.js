// The report: its shots and stacks on the viewer's display, its list and its links.

const BLOCK = 50; // As in packing.py.
const STACK_STATE = { ...USUAL_STATE, clip: 3 };

const pageData = (id) => byId(id) && JSON.parse(byId(id).textContent);

async function unpacked(text, count) {
  const deflated = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(stream).arrayBuffer();
  const scales = new Float32Array(buffer, 0, Math.ceil(count / BLOCK));
  const counts = new Int8Array(buffer, scales.byteLength);
  const samples = new Float32Array(count);
  for (let i = 0; i < count; i++) samples[i] = counts[i] * scales[Math.floor(i / BLOCK)];
  return samples;
}

// A confidence is stored at so many evenly spread times, and is linear between them.
async function unpackedConfidence({ confidence, knots }, { nt, x }) {
  if (!confidence) return undefined;
  const coarse = await unpacked(confidence, knots * x.length);
  return new Float32Array(nt * x.length).map((_, i) => {
    const place = ((i % nt) * (knots - 1)) / Math.max(nt - 1, 1);
    const [first, before] = [Math.floor(i / nt) * knots, Math.floor(place)];
    const [low, high] = [before, Math.min(before + 1, knots - 1)].map((n) => coarse[first + n]);
    return low + (high - low) * (place - before);
  });
}

// What a display shows of a section: {frame, input, results}.
async function unpackedSection({ frame, removed, results }) {
  const read = (text) => unpacked(text, frame.nt * frame.x.length);
  const result = async (stored) => ({
    name: stored.name,
    samples: await read(stored.samples),
    confidence: await unpackedConfidence(stored, frame),
  });
  const [rest, ...kept] = await Promise.all([read(removed), ...results.map(result)]);
  const input = kept.length ? rest.map((value, i) => value + kept[0].samples[i]) : rest;
  return { frame, input, results: kept };
}

// A display, under a bar that chooses among sections: a shot's receiver lines, or ranges of offset.
class Sections {
  constructor(holder, options) {
    this.choices = el("div", { class: "group" });
    this.bar = el("div", { class: "toolbar" }, this.choices);
    this.caption = el("div", { class: "caption" });
    this.root = el("div");
    holder.replaceChildren(this.bar, this.caption, this.root);
    this.display = new Display(this.root, { inPage: true, ...options });
    returnFocus(this.bar, this.display.stage);
    this.keys = { "[": () => this.step(-1), "]": () => this.step(1) };
    holder.addEventListener("keydown", (event) => {
      if (isForControl(event)) return;
      const own = !event.shiftKey && this.keys[event.key];
      if (own) own();
      if (own || this.display.handleKey(event)) event.preventDefault();
    });
  }

  setSections(sections) {
    this.sections = sections ?? [];
    const choose = ({ frame }, index) => button(frame.name, "[ and ]", () => this.choose(index));
    this.choices.replaceChildren(...(this.sections.length > 1 ? this.sections.map(choose) : []));
    this.root.style.visibility = sections ? "" : "hidden";
    return (
      sections &&
      this.choose(
        Math.max(
          sections.findIndex(({ frame }) => frame.isFirst),
          0,
        ),
      )
    );
  }

  step(by) {
    if (this.sections[this.chosen + by]) this.choose(this.chosen + by);
  }

  async choose(index) {
    const section = this.sections[(this.chosen = index)];
    [...this.choices.children].forEach((item, i) => setPressed(item, i === index));
    this.isBusy = true;
    const { frame, input, results } = await unpackedSection(section);
    if (section !== this.sections[this.chosen]) return;
    this.isBusy = false;
    this.display.show(frame, input, results);
  }
}

// The address names the shot on show, and any part of the page: #shot=116&at=stacks.
const address = () => new URLSearchParams(location.hash.slice(1));

function setAddress(parts, isNewStep) {
  const hash = `#${new URLSearchParams(parts)}`;
  if (hash !== location.hash) history[isNewStep ? "pushState" : "replaceState"](null, "", hash);
}

class Shots extends Sections {
  constructor({ shots, first, worst }) {
    super(byId("shot-display"));
    Object.assign(this, { shots, first, worst });
    if (shots.length > 1) this.addControls();
  }

  // The index of the shot with this record number, or else -1 and a message.
  find(text) {
    const isIt = ({ name }) => name === text.trim() || Number(name) === Number(text.trim() || NaN);
    const index = this.shots.findIndex(isIt);
    const [first, last] = [this.shots[0].name, this.shots.at(-1).name];
    if (index < 0 && this.field) {
      this.message.textContent = `There is no shot ${text} here; they run from ${first} to ${last}.`;
    }
    return index;
  }

  followAddress() {
    const [name, part] = ["shot", "at"].map((key) => address().get(key));
    const index = name === null ? this.first : this.find(name);
    const message = index < 0 && this.message?.textContent;
    this.open(index < 0 ? this.first : index);
    if (message) this.message.textContent = message;
    const target = name === null ? null : (byId(part) ?? byId("shot-display"));
    target?.scrollIntoView({ block: part ? "start" : "center" });
  }

  addControls() {
    const { shots } = this;
    const find = ({ target }) => {
      const index = this.find(target.value);
      if (index >= 0) return this.visit(index, false);
      target.value = shots[this.index].name;
      target.select();
    };
    this.field = el("input", {
      type: "text",
      id: "shot",
      "aria-label": "Field record number",
      onchange: find,
      onfocus: (e) => e.target.select(),
    });
    const flagged = shots.flatMap((shot, index) => (shot.faults ? [index] : []));
    const nextFlagged = () =>
      this.visit(flagged.find((index) => index > this.index) ?? flagged[0], false);
    this.bar.prepend(
      el("b", {}, "Shot"),
      button("◀", "Previous shot (←)", () => this.move(-1), { id: "previous" }),
      this.field,
      button("▶", "Next shot (→)", () => this.move(1), { id: "next" }),
      ...(flagged.length
        ? [button("Next flagged", "The next shot with a fault", nextFlagged, { id: "flagged" })]
        : []),
    );
    this.bar.append((this.message = el("b", { class: "fault", role: "alert", id: "message" })));
    Object.assign(this.keys, {
      ArrowLeft: () => this.move(-1),
      ArrowRight: () => this.move(1),
      g: () => this.field.focus(),
    });
  }

  // To the next shot whose traces the page holds.
  move(by) {
    for (let index = this.index + by; index in this.shots; index += by) {
      if (!byId(`traces-${index}`)) continue;
      this.open(index);
      return setAddress({ shot: this.shots[index].name }, false);
    }
  }

  open(index) {
    const shot = this.shots[(this.index = index)];
    const sections = pageData(`traces-${index}`);
    this.setSections(sections);
    if (!this.field) return;
    this.field.value = shot.name;
    this.message.textContent = "";
    const absent = sections
      ? []
      : ["The page does not hold this shot's traces; open it in sfgrview."];
    const figure = ([text, isBad]) => el("span", { class: isBad ? "figure fault" : "figure" }, text);
    this.caption.replaceChildren(
      el("div", {}, (shot.figures ?? []).map(figure)),
      ...(index === this.worst ? [el("b", {}, "The worst shot. ")] : []),
      ...(shot.faults ?? []).map((text) => el("b", { class: "fault" }, `${text} `)),
      [...absent, ...(shot.notes ?? [])].join(" "),
    );
    const estimates = byId("shot-estimates");
    const cells = (texts) => texts.map((text, i) => el("td", { class: i === 2 && "number" }, text));
    estimates.hidden = !shot.estimates?.length;
    estimates.firstChild.textContent = `What was estimated on shot ${shot.name}`;
    estimates
      .querySelector("tbody")
      .replaceChildren(...(shot.estimates ?? []).map((texts) => el("tr", {}, cells(texts))));
    byId("list").querySelector(".current")?.classList.remove("current");
    const row = byId("list")
      .querySelector(`[data-index="${index}"]`)
      ?.closest("tr");
    row?.classList.add("current");
    const { scrollTop, clientHeight } = byId("list");
    if (row && (row.offsetTop < scrollTop + 50 || row.offsetTop > scrollTop + clientHeight - 30)) {
      byId("list").scrollTop = row.offsetTop - clientHeight / 2;
    }
  }

  visit(index, scrolls = true) {
    if (!(index in this.shots)) return;
    this.open(index);
    setAddress({ shot: this.shots[index].name }, true);
    if (scrolls) byId("shot-display").scrollIntoView({ block: "center" });
    this.display.stage.focus({ preventScroll: true });
  }
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "descending" ? 1 : -1;
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const text = (row) => row.cells[heading.cellIndex].textContent;
  const order = (a, b) =>
    text(a) - text(b) || text(a).localeCompare(text(b), "en", { numeric: true });
  const isAbsent = (row) => text(row) === "–";
  body.append(...[...body.rows].sort((a, b) => isAbsent(a) - isAbsent(b) || sign * order(a, b)));
  byId("list").scrollTop = 0;
}

// Plots take a moment to make, so each waits until it is nearly in sight.
function whenNear(id, action) {
  const observer = new IntersectionObserver(
    (entries) => {
      if (!entries.some((entry) => entry.isIntersecting)) return;
      observer.disconnect();
      action();
    },
    { rootMargin: "300px" },
  );
  if (byId(id)) observer.observe(byId(id));
}

function saveTable(item) {
  const content = new Blob([`${item.nextElementSibling.textContent}\n`]);
  const download = item.dataset.name.split(/[\\/]/).at(-1);
  el("a", { href: URL.createObjectURL(content), download }).click();
}

const survey = pageData("survey");
const report = { shots: new Shots(survey) };
const visit = (index) => report.shots.visit(index);

if (survey.velocities) {
  const stills = velocityDrawings(survey.velocities).map((drawing) => still(drawing, [340, 480]));
  byId("velocities").append(...stills);
}
whenNear("stack-display", () => {
  report.stacks = new Sections(byId("stack-display"), { state: { clip: STACK_STATE.clip } });
  report.stacks.display.offerTools({ velocity: false });
  report.stacks.setSections(pageData("stack-traces"));
});
whenNear(
  "trends",
  () => (report.trends = survey.trends.map((trend) => drawTrend(trend, survey.shots, visit))),
);
whenNear("curves", () => (report.curves = survey.curves.map(drawCurves)));
whenNear("maps", () => (report.maps = survey.maps.map((map) => drawMap(map, survey.shots, visit))));
document.addEventListener("click", (event) => {
  const { target } = event;
  const link =
    target.closest("a.shot") ?? target.closest("#list tbody tr")?.querySelector("a.shot");
  const part = target.closest('a[href^="#"]');
  if (link) {
    event.preventDefault();
    report.shots.visit(Number(link.dataset.index), !link.closest("#list"));
  } else if (part) {
    event.preventDefault();
    setAddress({ shot: survey.shots[report.shots.index].name, at: part.hash.slice(1) }, true);
    byId(part.hash.slice(1)).scrollIntoView();
  } else if (target.closest("#list th")) {
    sortBy(target.closest("th"));
  } else if (target.matches(".table button")) {
    saveTable(target);
  }
});
addEventListener("popstate", () => report.shots.followAddress());
report.shots.followAddress();

// Unpacking cannot be waited for once printing has begun.
Promise.all((pageData("stack-traces") ?? []).map(unpackedSection)).then(
  (stacks) => (report.stillStacks = stacks),
);
addEventListener("beforeprint", () => {
  const undo = prepareToPrint(survey, report.shots, report.stillStacks ?? []);
  addEventListener("afterprint", undo, { once: true });
});
