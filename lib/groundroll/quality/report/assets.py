"""The page's style sheet and script."""

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2228; background: #fff;
       max-width: 1280px; margin: 0 auto; padding: 1em 1.5em 3em; overflow-wrap: anywhere; }
h1 { font-size: 1.6em; margin-bottom: .3em; }
h2 { font-size: 1.25em; margin-top: 1.8em; border-bottom: 1px solid #ccd3da; }
h3 { font-size: 1.05em; margin: 1.4em 0 .2em; }
p { margin: .4em 0; max-width: 62em; }
img { max-width: 100%; height: auto; }
figure { margin: .5em 0; }
figcaption, dd, footer, .hint { color: #505a64; font-size: .93em; }
figcaption { max-width: 68em; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .15em 1em; margin: .6em 0; }
dt { font-weight: 600; font-size: .93em; }
dd { margin: 0; max-width: 62em; }
.alert { background: #fdecea; border-left: 4px solid #c62828; padding: .5em .8em; }
.note { background: #fff7e0; border-left: 4px solid #e0a800; padding: .3em .8em; }
.scroll { max-height: 26em; overflow: auto; width: fit-content; max-width: 100%; margin: .6em 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: .2em .8em; text-align: left; border-bottom: 1px solid #e3e7eb; }
th { position: sticky; top: 0; background: #eef1f4; white-space: nowrap; }
th button { all: unset; cursor: pointer; }
th button:focus-visible { outline: 2px solid #1f5fa8; }
th[aria-sort=ascending]::after { content: " \\25B2"; }
th[aria-sort=descending]::after { content: " \\25BC"; }
td.number { text-align: right; }
td.best { font-weight: 700; background: #e7f4e8; }
.flip img { display: block; cursor: pointer; }
.flip img[hidden] { display: none; }
.flip button { font: inherit; padding: .25em .9em; margin: 0 .3em .3em 0; cursor: pointer;
               border: 1px solid #8a96a2; border-radius: 4px; background: #fff; color: inherit; }
.flip button[aria-pressed=true] { background: #1f5fa8; color: #fff; }
details { border: 1px solid #ccd3da; border-radius: 4px; padding: .4em .9em; margin: .6em 0; }
summary { cursor: pointer; font-weight: 600; }
footer { margin-top: 3em; }
"""

SCRIPT = """
for (const flip of document.querySelectorAll(".flip")) {
  const buttons = [...flip.querySelectorAll("button")];
  const images = [...flip.querySelectorAll("img")];
  let current = 0, previous = 1;
  const show = (index) => {
    if (index !== current) [previous, current] = [current, index];
    images.forEach((image, i) => { image.hidden = i !== current; });
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", i === current));
  };
  buttons.forEach((button, i) => button.addEventListener("click", () => show(i)));
  const stage = flip.querySelector(".stage");
  stage.addEventListener("click", () => show(previous));
  stage.addEventListener("keydown", (event) => {
    const step = { ArrowRight: 1, ArrowLeft: images.length - 1 }[event.key];
    if (!step && event.key !== " ") return;
    event.preventDefault();
    show(step ? (current + step) % images.length : previous);
  });
}
for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const body = heading.closest("table").tBodies[0];
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const text = (row) => row.cells[heading.cellIndex].textContent;
    const order = (a, b) =>
      text(a) - text(b) || text(a).localeCompare(text(b), "en", { numeric: true });
    const absent = (row) => ["", "\\u2013"].includes(text(row));
    for (const row of [...body.rows].sort((a, b) => absent(a) - absent(b) || sign * order(a, b)))
      body.append(row);
  });
}
"""
