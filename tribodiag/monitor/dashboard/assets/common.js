// What the plant's page and a machine's page share. Text only ever goes in as textContent.
const byId = (id) => document.getElementById(id);
const [BLUE, RED, GREY] = ["#0072b2", "#d55e00", "#8a96a3"];
const MOODS = { normal: "good", alert: "caution", alarm: "bad", "no-signal": "caution", "running-in": "caution" };
const CAUSES = { noise: "added noise", knocks: "knocks", tone: "a new tone", state: "a new sound", texture: "a changed texture" };

if (location.search) history.replaceState(null, "", location.pathname); // the cookie holds the token now

function make(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// An unchanged text is left alone, so that it stays selected and is not read aloud again.
function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

class Refusal extends Error {}

async function ask(path, options = {}, limitMs = 10000) {
  const response = await fetch(path, { ...options, signal: AbortSignal.timeout(limitMs) });
  if (response.ok) return response.json();
  const own = response.headers.get("Content-Type")?.startsWith("text/plain"); // and not a proxy's page
  throw own ? new Refusal(await response.text()) : new Error(`HTTP ${response.status}`);
}

async function repeat(task, everyMs, onError = () => {}) {
  await task().catch(onError);
  setTimeout(() => repeat(task, everyMs, onError), everyMs);
}

function dateWords(date) {
  const year = date.getFullYear() === new Date().getFullYear() ? {} : { year: "numeric" };
  return date.toLocaleString(undefined, { ...year, day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" });
}

function spanWords(seconds) {
  const [size, unit] = seconds >= 172800 ? [86400, "days"] : seconds >= 7200 ? [3600, "h"] : seconds >= 120 ? [60, "min"] : [1, "s"];
  return `${Math.round(seconds / size)}\u00a0${unit}`;
}

function headlineOf(status) {
  const told = status.alarm ?? status.alert;
  if (!told) return status.headline;
  const onset = new Date(Date.parse(told.at) - 1000 * (told.time_s - told.onset_s));
  const named = told.findings?.[0]?.kind.replace("-", " ");
  const cause = told.kind === "finding" ? named : (CAUSES[told.cause] ?? told.kind);
  return `${status.headline}: ${cause} since ${dateWords(onset)}`;
}

function acknowledgedWords(event) {
  if (!event) return "";
  return `Acknowledged${event.by ? ` by ${event.by}` : ""}, ${dateWords(new Date(event.at))}${event.note ? `: ${event.note}` : ""}`;
}

function faultWords(status) {
  const waiting = Object.entries(status.waiting ?? {}).filter(([, count]) => count > 1);
  const deaf = !status.sensor_ok && (status.alarm || status.alert) ? ["The machine is not being heard."] : [];
  return [...deaf, ...status.problems, ...waiting.map(([to, count]) => `${count} events wait for ${to}.`)].join(" ");
}
