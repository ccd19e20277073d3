const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
const pause = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));
const STOPPED = "The desk does not answer. Start it again, and open its new link.";

// The desk's policy allows no eval and no inline style, so Vega interprets its expressions.
const strictly = { ast: true, defaultStyle: false, tooltip: { disableDefaultStyle: true } };
// It is a megabyte, fetched when the first chart asks for it so that the page need not wait.
let vega;
async function drawLater(place, spec, options) {
  vega ??= import("/static/vega.js").then(() => {
    const embed = window.vegaEmbed;
    window.vegaEmbed = drawLater;
    return embed;
  });
  (await vega)(place, spec, { ...options, ...strictly });
}
window.vegaEmbed = drawLater;

// The keyboard and a screen reader go first to what went wrong, or to what came of the last step.
const news = document.querySelector("[aria-invalid], .problem[id]") ?? document.getElementById("outcome");
for (let at = news?.closest("details"); at; at = at.parentElement.closest("details")) at.open = true;
news?.focus();

// A second click would ask for the same work twice.
document.addEventListener("submit", (event) => {
  if (event.target.method !== "post") return;
  if (event.target.dataset.sent) event.preventDefault();
  event.target.dataset.sent = "yes";
});
addEventListener("pageshow", () => document.querySelectorAll("[data-sent]").forEach((form) => delete form.dataset.sent));

// What is saved is what was shown, so a later choice must be shown first.
for (const button of document.querySelectorAll("[data-as-shown]")) {
  document.getElementById(button.dataset.asShown).addEventListener("input", () => {
    Object.assign(button, { disabled: true, textContent: "Show the results of your new choices first" });
  });
}

async function follow(place) {
  const [bar, words] = place.children;
  try {
    for (let now; (now = await (await fetch(place.dataset.progress)).json()); await pause(300)) {
      if (now.share) bar.value = now.share;
      else bar.removeAttribute("value");
      if (words.textContent !== now.doing) words.textContent = now.doing;
    }
    location.replace(location.href);
  } catch {
    words.textContent = STOPPED;
  }
}
document.querySelectorAll("[data-progress]").forEach(follow);

async function load(place) {
  try {
    let answer;
    while ((answer = await fetch(place.dataset.load)).status === 202) {
      place.firstElementChild.textContent = "A run is under way. The list comes when it has finished.";
      await pause(1500);
    }
    if (!answer.ok) throw new Error();
    place.innerHTML = await answer.text();
    document.querySelectorAll("[data-after-load]").forEach((button) => (button.disabled = false));
  } catch {
    place.replaceChildren(make("p", { className: "problem", textContent: "The list could not be made. Load the page again." }));
  }
}
document.querySelectorAll("[data-load]").forEach(load);

const drop = document.querySelector("[data-upload]");

function ask(line, question) {
  const choices = { replace: "It corrects that file", both: "Keep both", "": "Leave it out" };
  return new Promise((answer) => {
    const buttons = Object.entries(choices).map(([value, textContent]) =>
      make("button", { textContent, onclick: () => answer(value) }),
    );
    line.replaceChildren(question, ...buttons);
    buttons[1].focus();
  });
}

// Tells whether the file is in the inbox, was left out, or failed.
async function send(file, line, taken = "") {
  line.textContent = `${file.name}: sending…`;
  const query = new URLSearchParams({ name: file.name, taken });
  if (document.getElementById("pretest")?.checked) query.set("pretest", 1);
  const headers = { "x-token": drop.querySelector("[name=token]").value };
  let words = "It could not be sent. It may be a folder, or the desk may have stopped.";
  try {
    if (file.size > drop.dataset.largest) {
      words = `It is larger than ${drop.dataset.largest / 2 ** 20} MiB. Copy it into the inbox folder instead.`;
    } else {
      const answer = await fetch(`${drop.dataset.upload}&${query}`, { method: "POST", headers, body: file });
      words = await answer.text();
      const choice = answer.status === 409 && (await ask(line, words));
      if (choice) return send(file, line, choice);
      line.textContent = `${file.name}: ${answer.ok ? "in the inbox" : "left out"}`;
      if (answer.ok || answer.status === 409) return answer.ok ? "sent" : "left";
    }
  } catch {}
  Object.assign(line, { className: "problem", textContent: `${file.name}: ${words}` });
  return "failed";
}

// One drop after another, and one run after the last. A failure stays on the page to be read.
let sending = Promise.resolve([]);
function take(files) {
  const lines = files.map((file) => drop.querySelector("ul").appendChild(make("li", { textContent: file.name })));
  const mine = (sending = sending.then(async (outcomes) => {
    for (const [at, file] of files.entries()) outcomes.push(await send(file, lines[at]));
    if (mine !== sending) return outcomes;
    const form = drop.querySelector("form");
    if (outcomes.includes("sent") && !outcomes.includes("failed")) form.submit();
    else if (outcomes.includes("sent")) {
      const others = make("button", { textContent: "Take in the others", onclick: () => form.submit() });
      drop.querySelector("ul").appendChild(make("li")).appendChild(others).focus();
    }
    return [];
  }));
}

if (drop) {
  const chooser = drop.querySelector("[type=file]");
  chooser.addEventListener("change", () => (take([...chooser.files]), (chooser.value = "")));
  const dragging = (on) => document.body.classList.toggle("dragging", on);
  addEventListener("dragover", (event) => (event.preventDefault(), dragging(true)));
  addEventListener("dragleave", () => dragging(false));
  addEventListener("drop", (event) => {
    event.preventDefault();
    dragging(false);
    drop.scrollIntoView({ block: "nearest" });
    take([...event.dataTransfer.files]);
  });
}
