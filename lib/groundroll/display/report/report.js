// The report: its shots and stacks on the viewer's display, its list and its links.

const BLOCK = 50; // As in packing.py.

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
    const { frame } = section;
    this.isBusy = true;
    const read = (text) => unpacked(text, frame.nt * frame.x.length);
    const [removed, ...kept] = await Promise.all(
      [section.removed, ...section.results.map((r) => r.samples)].map(read),
    );
    if (section !== this.sections[this.chosen]) return;
    this.isBusy = false;
    const input = kept.length ? removed.map((value, i) => value + kept[0][i]) : removed;
    this.display.show(
      frame,
      input,
      kept.map((samples, i) => ({ name: section.results[i].name, samples })),
    );
  }
}

class Shots extends Sections {
  constructor({ shots, first }) {
    super(byId("shot-display"));
    this.shots = shots;
    if (shots.length > 1) this.addControls();
    this.open(first);
  }

  addControls() {
    const { shots } = this;
    const find = ({ target }) => {
      const index = shots.findIndex(({ name }) => name === target.value.trim());
      this.open(index < 0 ? this.index : index);
      if (index >= 0) this.display.stage.focus({ preventScroll: true });
    };
    this.field = el("input", {
      type: "text",
      id: "shot",
      "aria-label": "Field record number",
      onchange: find,
      onfocus: (e) => e.target.select(),
    });
    const flagged = shots.flatMap((shot, index) => (shot.faults ? [index] : []));
    const nextFlagged = () => this.open(flagged.find((index) => index > this.index) ?? flagged[0]);
    this.bar.prepend(
      el("b", {}, "Shot"),
      button("◀", "Previous shot (←)", () => this.move(-1), { id: "previous" }),
      this.field,
      button("▶", "Next shot (→)", () => this.move(1), { id: "next" }),
      ...(flagged.length
        ? [button("Next flagged", "The next shot with a fault", nextFlagged, { id: "flagged" })]
        : []),
    );
    this.bar.append((this.figures = el("span", { class: "hint" })));
    Object.assign(this.keys, {
      ArrowLeft: () => this.move(-1),
      ArrowRight: () => this.move(1),
      g: () => this.field.focus(),
    });
  }

  // To the next shot whose traces the page holds.
  move(by) {
    for (let index = this.index + by; index in this.shots; index += by) {
      if (byId(`traces-${index}`)) return this.open(index);
    }
  }

  open(index) {
    const shot = this.shots[(this.index = index)];
    const sections = pageData(`traces-${index}`);
    this.setSections(sections);
    if (!this.field) return;
    this.field.value = shot.name;
    this.figures.textContent = shot.figures ?? "";
    const absent = sections
      ? []
      : ["The page does not hold this shot's traces; open it in sfgrview."];
    const found = shot.estimates ? [`Estimated: ${shot.estimates}`] : [];
    this.caption.replaceChildren(
      ...(shot.faults ?? []).map((text) => el("b", { class: "fault" }, `${text} `)),
      [...absent, ...(shot.notes ?? []), ...found].join(" "),
    );
    byId("list").querySelector(".current")?.classList.remove("current");
    const row = byId("list")
      .querySelector(`[href="#gather-${index + 1}"]`)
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

// Plots take a moment to make, so each waits until it is nearly in sight, or is to be printed.
function whenNear(id, action) {
  const once = () => {
    observer.disconnect();
    removeEventListener("beforeprint", once);
    action();
  };
  const observer = new IntersectionObserver(
    (entries) => entries.some((e) => e.isIntersecting) && once(),
    { rootMargin: "300px" },
  );
  if (!byId(id)) return;
  observer.observe(byId(id));
  addEventListener("beforeprint", once);
}

const survey = pageData("survey");
const report = { shots: new Shots(survey) };
const visit = (index) => report.shots.visit(index);
const shotOf = (hash) => Number(/^#gather-(\d+)$/.exec(hash)?.[1]) - 1;

whenNear("stack-display", () => {
  report.stacks = new Sections(byId("stack-display"), { state: { clip: 3 } });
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
  if (link) {
    event.preventDefault();
    report.shots.visit(shotOf(link.hash), !link.closest("#list"));
  } else if (target.closest("#list th")) {
    sortBy(target.closest("th"));
  }
});
addEventListener("hashchange", () => visit(shotOf(location.hash)));
visit(shotOf(location.hash));
