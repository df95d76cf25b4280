// Polls the plant, and keeps a card for each machine in the order of urgency.
const plant = document.title;
const cards = new Map();

function shape(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

// Both lines are drawn in units of their limit, up to three times that.
function drawTrend(svg, { trend, departure_limit_db: limit, fretting_limit_db: gapLimit }) {
  const times = trend?.time_s ?? [];
  const y = (ratio) => 38 - 12 * Math.min(Math.max(ratio, 0), 3);
  const path = (values, limitDb, stroke) => {
    const step = (db, i) => {
      const x = (100 * (times[i] - times[0])) / (times.at(-1) - times[0] || 1);
      return db === null ? "" : `${i && values[i - 1] !== null ? "L" : "M"}${x.toFixed(1)} ${y(db / limitDb).toFixed(1)}`;
    };
    return shape("path", { d: (values ?? []).map(step).join(""), stroke });
  };
  const dotted = shape("path", { d: `M0 ${y(1)}H100`, stroke: GREY, "stroke-dasharray": "2 3" });
  svg.replaceChildren(dotted, path(trend?.fretting_db, gapLimit, RED), path(trend?.departure_db, limit, BLUE));
}

function newCard({ machine, page }) {
  const card = Object.assign(make("a"), { href: page });
  const trend = shape("svg", { viewBox: "0 0 100 40", preserveAspectRatio: "none", role: "img", "aria-label": "Trend" });
  card.append(make("h2", machine), ...["state", "seen", "faults"].map((name) => make("p", "", name)), trend, make("p", "", "sensor note"));
  cards.set(machine, card);
  return card;
}

function showMachine(status) {
  const card = cards.get(status.machine) ?? newCard(status);
  const level = status.level_db == null ? "" : `, ${status.level_db.toFixed(0)} dBFS`;
  const sensor = status.sensor_ok ? `Sensor working${level}` : status.listening ? "Sensor lost" : "Not listening";
  card.className = `verdict machine ${MOODS[status.state] ?? ""}`;
  say(card.querySelector(".state"), headlineOf(status));
  say(card.querySelector(".seen"), acknowledgedWords(status.acknowledgement));
  say(card.querySelector(".faults"), faultWords(status));
  say(card.querySelector(".sensor"), sensor + (status.simulated ? " (simulated)" : ""));
  drawTrend(card.querySelector("svg"), status);
  return card;
}

async function refresh() {
  const { machines } = await ask("api/plant");
  const list = byId("machines");
  machines.map(showMachine).forEach((card, place) => list.children[place] === card || list.insertBefore(card, list.children[place] ?? null));
  const count = (state) => machines.filter((each) => each.state === state).length;
  const troubles = [["alarm", "in ALARM"], ["alert", "on alert"], ["no-signal", "not heard"]].filter(([state]) => count(state));
  const words = troubles.map(([state, what]) => `${count(state)} ${what}`).join(", ");
  say(byId("summary"), `${machines.length} machine${machines.length > 1 ? "s" : ""}: ${words || "nothing needs attention"}`);
  document.title = words ? `${words}: ${plant}` : plant;
  document.body.classList.remove("old");
  document.body.dataset.drawn = "true";
}

// A page that has lost its plant must not go on saying "Normal".
repeat(refresh, 2000, () => {
  say(byId("summary"), "The plant does not answer. What is shown here is old.");
  document.title = `No answer: ${plant}`;
  document.body.classList.add("old");
});
