// The plots of a machine's page.
function draw(id, traces, xaxis, yTitle, shapes = [], yaxis = {}) {
  const axis = { gridcolor: "#e8ebef", zeroline: false, automargin: true, fixedrange: innerWidth <= 820 };
  const layout = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1f2933" },
    margin: { l: 46, r: 10, t: 24, b: 40 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, ...yaxis, title: { text: yTitle } },
    uirevision: xaxis.uirevision ?? "keep the zoom",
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

// Plotly knows no time zones, so it gets the local date as if that were UTC.
function localDate(status, seconds) {
  const date = new Date(Date.parse(status.started_at) + 1000 * seconds);
  return new Date(date - 60000 * date.getTimezoneOffset()).toISOString().slice(0, -1);
}

function marks(series, status) {
  const colours = { alarm: RED, alert: "#e69f00", repaired: "#009e73" };
  return status.events
    .filter((event) => colours[event.event] && event.time_s >= series.time_s[0])
    .map((event) => [localDate(status, event.time_s), colours[event.event]])
    .map(([x, color]) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color, width: 1 } }));
}

function drawAcoustogram(recent, status) {
  // Ten decibels at least, or a tenth of one would look like a leap.
  const level = recent.level_db.at(-1);
  const roomy = level === undefined ? {} : { autorangeoptions: { include: [level - 5, level + 5] } };
  const dates = recent.time_s.map((time) => localDate(status, time));
  return draw("acoustogram", [line("level", dates, recent.level_db, BLUE)], { type: "date" }, "dBFS", marks(recent, status), roomy);
}

function drawTrend(series, status, span) {
  const limit = (y, color) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color, width: 1, dash: "dot" } });
  const dates = series.time_s.map((time) => localDate(status, time));
  return draw(
    "trend",
    [line("departure", dates, series.departure_db, BLUE), line("gap tones", dates, series.fretting_db, RED)],
    { type: "date", uirevision: span },
    "Rise, dB (dotted: limits)",
    [...marks(series, status), limit(status.departure_limit_db, BLUE), limit(status.fretting_limit_db, RED)],
  );
}
