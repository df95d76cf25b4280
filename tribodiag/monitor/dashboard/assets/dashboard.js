// A machine's page: it polls the monitor, redraws, and sends the operator's actions.
const machine = document.title;
const ACTIONS = {
  acknowledge: ["Acknowledge", "This marks it as seen. An alert or alarm stands until its sound has gone."],
  normal: ["This is normal", "This sound will count as healthy from now on. You can undo that."],
  undo: ["Undo", "This sound will no longer count as healthy. If it is still heard, it is told again."],
  repaired: ["Repaired", "A new life begins, and the old one is kept as history. This cannot be undone."],
};
let latest = null;
let span = "all";

function sign(action, path) {
  const dialog = byId("sign"), confirm = byId("sign-confirm");
  [byId("sign-title").textContent, byId("sign-words").textContent] = ACTIONS[action];
  [byId("sign-name").value, byId("sign-note").value, byId("sign-fault").textContent] = [localStorage.operator ?? "", "", ""];
  dialog.querySelector("form").onsubmit = async (submitted) => {
    submitted.preventDefault();
    const body = JSON.stringify({ name: (localStorage.operator = byId("sign-name").value), note: byId("sign-note").value });
    confirm.disabled = true;
    try {
      await ask(path, { method: "POST", headers: { "Content-Type": "application/json" }, body }, 70000);
      dialog.close();
      await refreshStatus();
    } catch (error) {
      byId("sign-fault").textContent = error instanceof Refusal ? error.message : "The monitor does not answer.";
    }
    confirm.disabled = false;
  };
  dialog.showModal();
}

function actionButton(action, id) {
  const path = id === undefined ? `api/${action}` : `api/events/${id}/${action}`;
  return Object.assign(make("button", ACTIONS[action][0], action), { type: "button", onclick: () => sign(action, path) });
}

function player(name, src) {
  const label = make("label", name, "player");
  const audio = Object.assign(make("audio"), { controls: true, preload: "none", src });
  audio.onplay = () => document.querySelectorAll("audio").forEach((other) => other === audio || other.pause());
  label.append(audio);
  return label;
}

// The sound of an event, and what can be done about it. `updateControls` hides what does not apply.
function controls(event, repair = false) {
  const told = event.event === "alert" || event.event === "alarm";
  const [box, players, buttons] = [make("div"), make("div", "", "actions"), make("div", "", "actions")];
  if (event.sound) players.append(player(told ? `This ${event.event}` : "", `api/events/${event.id}/sound`));
  if (told) players.append(Object.assign(player("Healthy", `api/healthy/sound?for=${event.id}`), { className: "player healthy" }));
  if (event.acknowledged !== null) buttons.append(actionButton("acknowledge", event.id));
  if (told) buttons.append(actionButton("normal", event.id), actionButton("undo", event.id));
  if (repair) buttons.append(actionButton("repaired"));
  box.append(players, buttons);
  return box;
}

function updateControls(box, event, status) {
  const accepted = status.accepted.includes(event.id);
  const next = status.events.findLast((e) => e.id > event.id && (e.event === "alarm" || e.event === "clear"));
  const normal = !accepted && event.time_s > status.life_s && next?.event !== "alarm";
  const shown = { healthy: status.healthy_sound, acknowledge: !event.acknowledged, normal, undo: accepted };
  for (const [name, show] of Object.entries(shown)) for (const each of box.querySelectorAll(`.${name}`)) each.hidden = !show;
}

function showState(status) {
  const reading = (value, unit) => (value === null ? "–" : `${value.toFixed(1)} ${unit}`);
  const told = status.alarm ?? status.alert;
  const life = status.life_s ? "since the repair" : "into the run";
  byId("state").className = `verdict ${MOODS[status.state] ?? ""}`;
  document.title = told ? `${status.alarm ? "ALARM" : "Alert"}: ${machine}` : machine;
  const texts = {
    headline: headlineOf(status),
    reason: told ? (status.events.find((e) => e.event === "update" && e.alarm_id === told.id) ?? told).message : "",
    seen: acknowledgedWords(status.acknowledgement),
    faults: faultWords(status),
    level: reading(status.level_db, "dBFS"),
    departure: reading(status.departure_db, "dB"),
    fretting: reading(status.fretting_db, "dB"),
    "departure-limit": `departure, limit\u00a0${status.departure_limit_db.toFixed(1)}`,
    "fretting-limit": `gap tones, limit\u00a0${status.fretting_limit_db.toFixed(1)}`,
    source: `${status.source}${status.simulated ? " (simulated)" : ""}, ${spanWords(status.time_s - status.life_s)} ${life}`,
  };
  for (const [id, text] of Object.entries(texts)) say(byId(id), text);
  const box = byId("standing"), event = status.events.find((e) => e.id === told?.id);
  if (box.dataset.id !== String(event?.id)) box.replaceChildren(...(event ? [controls(event, true)] : []));
  box.dataset.id = event?.id;
  if (event) updateControls(box, event, status);
}

function eventRow(event) {
  const row = Object.assign(make("li", "", event.event), { id: `event-${event.id}` });
  const name = event.event[0].toUpperCase() + event.event.slice(1) + (event.kind ? `: ${event.kind}` : "");
  row.append(make("strong", name), make("time", new Date(event.at).toLocaleString()), make("p", event.message));
  row.append(make("p", "", "seen"), controls(event));
  return row;
}

// Rows are kept, not rebuilt, so a sound that is playing goes on.
function showEvents(status) {
  const wanted = new Set(status.events.map((event) => `event-${event.id}`));
  for (const row of [...byId("events").children]) if (!wanted.has(row.id)) row.remove();
  for (const event of [...status.events].reverse()) {
    if (!byId(`event-${event.id}`)) byId("events").prepend(eventRow(event));
    const row = byId(`event-${event.id}`), standing = event.id === (status.alarm ?? status.alert)?.id;
    row.classList.toggle("standing", standing);
    row.lastChild.hidden = standing; // its controls are in the banner
    say(row.querySelector(".seen"), acknowledgedWords(event.acknowledgement));
    updateControls(row.lastChild, event, status);
  }
}

// An accepted sound can be undone also once its alert has left the list of events.
function showAccepted({ accepted, events }) {
  const box = byId("accepted");
  if (box.dataset.ids === String(accepted)) return;
  box.dataset.ids = accepted;
  byId("accepted-panel").hidden = !accepted.length;
  const row = (id) => {
    const line = make("div", "", "actions");
    const words = events.find((e) => e.event === "accepted" && e.event_id === id)?.message ?? `The sound of event ${id}.`;
    line.append(make("span", words), actionButton("undo", id));
    return line;
  };
  box.replaceChildren(...accepted.map(row));
}

// A page that has lost its monitor must not go on saying "Normal".
function showSilence(error) {
  byId("state").className = "verdict caution";
  byId("headline").textContent = "The monitor does not answer";
  byId("faults").textContent = error instanceof Refusal ? error.message : "What is shown here is old.";
}

async function refreshStatus() {
  const before = latest;
  latest = await ask("api/status");
  const changed = before && before.state !== latest.state && (latest.alarm || before.alarm);
  if (changed || before?.life_s !== latest.life_s) byId("prognosis").replaceChildren();
  for (const show of [showState, showEvents, showAccepted]) show(latest);
  await drawSpectrum(latest);
}

async function refreshSeries() {
  const asked = span, { recent, whole } = await ask("api/series");
  const trend = asked === "all" ? whole : await ask(`api/trend?span=${asked}`);
  await Promise.all([drawAcoustogram(recent, latest), asked === span && drawTrend(trend, latest, span)]);
  document.body.dataset.drawn = asked;
}

for (const button of byId("spans").querySelectorAll("button")) {
  button.onclick = () => {
    span = button.value;
    for (const each of byId("spans").querySelectorAll("button")) each.setAttribute("aria-pressed", each === button);
    byId("export").href = `api/trend.csv?span=${span}`;
    refreshSeries().catch(() => {});
  };
}

let prognosisWanted = false;
async function refreshPrognosis() {
  if (!(prognosisWanted || latest?.prognosis)) return;
  byId("prognose").hidden = true;
  const { headline, lines } = await ask("api/prognosis");
  byId("prognosis").replaceChildren(make("p", headline, "headline"), ...lines.map((text) => make("p", text)));
}
byId("prognose").onclick = () => ((prognosisWanted = true), refreshPrognosis());
byId("repaired").onclick = () => sign("repaired", "api/repaired");
byId("sign-cancel").onclick = () => byId("sign").close();

repeat(refreshStatus, 1500, showSilence).then(() => {
  repeat(refreshSeries, 5000);
  repeat(refreshPrognosis, 3000);
});
