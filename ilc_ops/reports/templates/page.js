const specs = JSON.parse(document.getElementById("specs")?.textContent ?? "{}");
const topics = [...document.querySelectorAll('details:not([data-topic=""])')];

// The same filling-in as specs.filled, which serves the PDF.
function draw(place) {
  if (place.dataset.asked) return;
  place.dataset.asked = "yes";
  const spec = structuredClone(specs[place.dataset.kind]);
  const entries = Object.entries(JSON.parse(place.dataset.chart));
  const columns = entries.filter(([, value]) => Array.isArray(value));
  const row = (_, at) => Object.fromEntries(columns.map(([name, values]) => [name, values[at]]));
  spec.params = entries.map(([name, value]) => ({ name, value }));
  spec.data = { values: columns[0][1].map(row) };
  if (place.parentElement.matches(".half")) spec.width /= 2;
  window.vegaEmbed(place, spec, { actions: false, renderer: "svg" });
}

// Only charts near the window are drawn: a round can have thousands.
const inView = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target)),
  { rootMargin: "600px" },
);
const watch = (root) => root.querySelectorAll(".chart").forEach((place) => inView.observe(place));
watch(document);

// A small report is drawn whole, a chart at a time, so that it prints whole.
const first = [...document.querySelectorAll(".chart")];
const drawNext = () => first.length && (draw(first.shift()), setTimeout(drawNext, 30));
if (first.length <= 40) drawNext();
addEventListener("beforeprint", () => document.querySelectorAll(".chart").forEach(draw));

function unpacked(stored) {
  if (stored.type === "text/html") return stored.text;
  const bytes = Uint8Array.from(atob(stored.text), (letter) => letter.charCodeAt(0));
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"))).text();
}

async function unfold(topic) {
  const stored = topic.querySelector(":scope > script");
  if (!stored || !topic.open) return;
  const blocks = Object.assign(document.createElement("div"), { className: "blocks" });
  stored.replaceWith(blocks);
  blocks.innerHTML = await unpacked(stored);
  watch(blocks);
}
document.addEventListener("toggle", (event) => unfold(event.target), true);

function reveal(topic) {
  for (let at = topic; at; at = at.parentElement.closest("details")) at.open = true;
  return unfold(topic);
}

document.querySelector("nav")?.addEventListener("click", (event) => {
  const part = event.target.hash && document.querySelector(`details${event.target.hash}`);
  if (part) reveal(part);
});

const rows = [...document.querySelectorAll("[data-by-property] tbody tr")];
const named = [...topics.map((topic) => [topic, topic.dataset.topic]), ...rows.map((row) => [row, row.cells[0].textContent])];
const fold = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
const box = document.querySelector("search input");
box?.addEventListener("input", () => {
  const wanted = fold(box.value);
  const found = new Set();
  document.body.classList.toggle("searching", wanted !== "");
  for (const [element, name] of named) {
    element.hidden = !fold(name).includes(wanted);
    if (!element.hidden) found.add(name);
  }
  if (wanted && found.size <= 3) topics.filter((topic) => !topic.hidden).forEach(reveal);
  const count = found.size === 1 ? "1 property" : `${found.size} properties`;
  document.querySelector("search output").value = wanted ? count : "";
});

// A property's name in a table leads to its section.
const sections = new Map([...topics].reverse().map((topic) => [topic.dataset.topic, topic]));
for (const { cells } of rows) {
  const topic = sections.get(cells[0].textContent);
  if (!topic) continue;
  const link = Object.assign(document.createElement("a"), { href: "#", textContent: cells[0].textContent });
  link.addEventListener("click", (event) => {
    event.preventDefault();
    reveal(topic).then(() => topic.scrollIntoView());
  });
  cells[0].replaceChildren(link);
}

// The far rows of a long list are laid out once it is scrolled.
document.addEventListener("scroll", (event) => event.target.classList?.add("scrolled"), true);
document.body.dataset.ready = "yes";
