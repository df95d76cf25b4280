// Polls the monitor and redraws. Text only ever goes in as textContent.
const byId = (id) => document.getElementById(id);
const [BLUE, RED, GREY] = ["#0072b2", "#d55e00", "#8a96a3"];
const MOODS = { normal: "good", alert: "caution", alarm: "bad", "no-signal": "caution", "running-in": "caution" };
const CAUSES = { noise: "added noise", knocks: "knocks", tone: "a new tone", state: "a new sound" };
const machine = document.title;
let latest = null;

if (location.search) history.replaceState(null, "", location.pathname); // the cookie holds the token now

function make(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

async function ask(path, options = {}) {
  const response = await fetch(path, { ...options, signal: AbortSignal.timeout(10000) });
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return response.json();
}

function clock(seconds) {
  const whole = Math.round(seconds), two = (n) => String(n).padStart(2, "0");
  const [h, m, s] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  return h ? `${h}:${two(m)}:${two(s)}` : `${m}:${two(s)}`;
}

function showState(status) {
  const reading = (value, unit) => (value === null ? "–" : `${value.toFixed(1)} ${unit}`);
  const alarm = status.alarm ?? status.alert;
  const faults = Object.entries(status.waiting).filter(([, n]) => n > 1).map(([to, n]) => `${n} events wait for ${to}.`);
  if (!status.sensor_ok) faults.unshift("The machine is not being heard.");
  if (!status.disk_ok) faults.push("The disk is full: some things are not being saved.");
  byId("state").className = `verdict ${MOODS[status.state] ?? ""}`;
  document.title = alarm ? `${status.alarm ? "ALARM" : "Alert"}: ${machine}` : machine;
  const texts = {
    headline: alarm ? `${status.headline}: ${CAUSES[alarm.cause] ?? alarm.kind} since ${clock(alarm.onset_s)}` : status.headline,
    reason: (status.events.find((e) => e.event === "update" && e.alarm_id === alarm?.id) ?? alarm)?.message ?? "",
    faults: faults.join(" "),
    level: reading(status.level_db, "dBFS"),
    departure: reading(status.departure_db, "dB"),
    fretting: reading(status.fretting_db, "dB"),
    "departure-limit": `departure, limit\u00a0${status.departure_limit_db.toFixed(1)}`,
    "fretting-limit": `gap tones, limit\u00a0${status.fretting_limit_db.toFixed(1)}`,
    source: `${status.source}${status.simulated ? " (simulated)" : ""}, ${clock(status.time_s)} into the run`,
  };
  for (const [id, text] of Object.entries(texts)) if (byId(id).textContent !== text) byId(id).textContent = text;
}

function eventRow(event) {
  const row = Object.assign(make("li", "", event.event), { id: `event-${event.id}` });
  const name = event.event[0].toUpperCase() + event.event.slice(1) + (event.kind ? `: ${event.kind}` : "");
  const when = `${clock(event.time_s)} · ${new Date(event.at).toLocaleString()}`;
  const actions = make("div", "", "actions");
  row.append(make("strong", name), make("time", when), make("p", event.message), actions);
  if (event.sound) {
    const src = `api/events/${event.id}/sound`;
    actions.append(Object.assign(make("audio"), { controls: true, preload: "none", src }));
  }
  if (event.acknowledged !== null) {
    const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: "{}" };
    const onclick = () => ask(`api/events/${event.id}/acknowledge`, request).then(refreshStatus).catch(showSilence);
    actions.append(Object.assign(make("button", "Acknowledge"), { onclick }));
  }
  return row;
}

// Rows are kept, not rebuilt, so a sound that is playing goes on.
function showEvents({ events, alarm, alert }) {
  const wanted = new Set(events.map((event) => `event-${event.id}`));
  for (const row of [...byId("events").children]) if (!wanted.has(row.id)) row.remove();
  for (const event of [...events].reverse()) {
    if (!byId(`event-${event.id}`)) byId("events").prepend(eventRow(event));
    const row = byId(`event-${event.id}`), button = row.querySelector("button");
    row.classList.toggle("standing", event.id === (alarm ?? alert)?.id);
    if (event.acknowledged) Object.assign(button, { disabled: true, textContent: "Acknowledged" });
  }
}

function draw(id, traces, xaxis, yTitle, shapes = [], yaxis = {}) {
  const axis = { gridcolor: "#e8ebef", zeroline: false, automargin: true, fixedrange: innerWidth <= 820 };
  const layout = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1f2933" },
    margin: { l: 46, r: 10, t: 24, b: 40 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, ...yaxis, title: { text: yTitle } },
    uirevision: "keep the zoom",
    shapes,
  };
  return Plotly.react(id, traces, layout, { responsive: true, displayModeBar: false });
}

const line = (name, x, y, color, width = 1.5) => ({ name, x, y, mode: "lines", line: { color, width } });

function drawSpectrum({ frequency_hz: hz, baseline_db, spectrum_db }) {
  const traces = [line("baseline", hz, baseline_db, GREY, 2.5), line("now", hz, spectrum_db, BLUE, 1.2)];
  const xaxis = { type: "log", dtick: 1, range: [1, Math.log10(hz.at(-1))], title: { text: "Frequency, Hz" } };
  return draw("spectrum", traces.filter((trace) => trace.y), xaxis, "dBFS in 5 Hz");
}

function drawSeries({ recent, whole }, status) {
  const [unit, unitS] = status.time_s > 345600 ? ["days", 86400] : status.time_s > 7200 ? ["h", 3600] : ["min", 60];
  const times = (series) => series.time_s.map((time) => time / unitS);
  const xaxis = { title: { text: `Time into the run, ${unit}` } };
  const alarms = (series) =>
    status.events
      .filter((event) => event.event === "alarm" && event.time_s >= series.time_s[0])
      .map(({ time_s }) => time_s / unitS)
      .map((x) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: RED, width: 1 } }));
  const limit = (y, color) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color, width: 1, dash: "dot" } });
  // Ten decibels at least, or a tenth of one would look like a leap.
  const level = recent.level_db.at(-1);
  const roomy = level === undefined ? {} : { autorangeoptions: { include: [level - 5, level + 5] } };
  return Promise.all([
    draw("acoustogram", [line("level", times(recent), recent.level_db, BLUE)], xaxis, "dBFS", alarms(recent), roomy),
    draw(
      "trend",
      [line("departure", times(whole), whole.departure_db, BLUE), line("gap tones", times(whole), whole.fretting_db, RED)],
      xaxis,
      "Rise, dB (dotted: limits)",
      [...alarms(whole), limit(status.departure_limit_db, BLUE), limit(status.fretting_limit_db, RED)],
    ),
  ]);
}

// A page that has lost its monitor must not go on saying "Normal".
function showSilence() {
  byId("state").className = "verdict caution";
  byId("headline").textContent = "The monitor does not answer";
  byId("faults").textContent = "What is shown here is old.";
}

async function refreshStatus() {
  const before = latest;
  latest = await ask("api/status");
  if (before && before.state !== latest.state && (latest.alarm || before.alarm)) byId("prognosis").replaceChildren();
  showState(latest);
  showEvents(latest);
  await drawSpectrum(latest);
}

async function refreshSeries() {
  await drawSeries(await ask("api/series"), latest);
  document.body.dataset.drawn = "true";
}

let prognosisWanted = false;
async function refreshPrognosis() {
  if (!(prognosisWanted || latest?.prognosis)) return;
  byId("prognose").hidden = true;
  const { headline, lines } = await ask("api/prognosis");
  byId("prognosis").replaceChildren(make("p", headline, "headline"), ...lines.map((text) => make("p", text)));
}
byId("prognose").onclick = () => ((prognosisWanted = true), refreshPrognosis());

async function repeat(task, everyMs, onError = () => {}) {
  await task().catch(onError);
  setTimeout(() => repeat(task, everyMs, onError), everyMs);
}

repeat(refreshStatus, 1500, showSilence).then(() => {
  repeat(refreshSeries, 5000);
  repeat(refreshPrognosis, 3000);
});
