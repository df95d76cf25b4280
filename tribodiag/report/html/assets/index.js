// Overlays the ticked runs, once figures.js has drawn the empty figures.
new MutationObserver((_, observer) => {
  observer.disconnect();
  const FIRST_TICKED = 6;
  const DASHES = ["solid", "dash", "dot", "dashdot"];
  const byId = (id) => document.getElementById(id);
  const runs = JSON.parse(byId("curves").textContent);
  const [overTime, spectra] = document.querySelectorAll(".figure");
  const boxes = [...document.querySelectorAll("#runs input")];
  const rows = [...document.querySelectorAll("#runs tbody tr")];

  const draw = () => {
    const ticked = boxes.filter((box) => box.checked).map((box) => runs[box.value]);
    const longest = ticked.reduce((a, b) => (b.duration_s > a.duration_s ? b : a), ticked[0] ?? runs[0]);
    const [unitSeconds, unit] = longest.time_unit;
    const measure = byId("measure").selectedOptions[0];
    const stretched = byId("share").checked;
    const colours = overTime.layout.colorway;
    const line = (run, place, x, y) => ({
      x, y, name: run.name, mode: x.length > 1 ? "lines" : "markers",
      line: {
        width: 1.6,
        color: colours[place % colours.length],
        dash: DASHES[Math.floor(place / colours.length) % DASHES.length],
      },
    });
    const times = (run) => run.time_s.map((time) => time / (stretched ? run.duration_s / 100 : unitSeconds));
    const titled = (axis, text) => ({ ...axis, title: { text }, autorange: true });
    Plotly.react(overTime, ticked.map((run, place) => line(run, place, times(run), run[measure.value] ?? [])), {
      ...overTime.layout,
      xaxis: titled(overTime.layout.xaxis, stretched ? "Share of the run (%)" : `Time (${unit})`),
      yaxis: titled(overTime.layout.yaxis, measure.textContent),
    });
    Plotly.react(spectra, ticked.map((run, place) => line(run, place, run.band_hz, run.band_db)), spectra.layout);
  };
  const tick = (chosen) => {
    boxes.forEach((box, place) => (box.checked = chosen(box, place)));
    draw();
  };

  byId("filter").addEventListener("input", ({ target }) => {
    const wanted = target.value.trim().toLowerCase();
    const matches = (cell) => cell.textContent.toLowerCase().includes(wanted);
    for (const row of rows) row.hidden = ![row.querySelector("a"), row.querySelector(".state")].some(matches);
  });
  byId("tick").addEventListener("click", () => tick((box) => box.checked || !box.closest("tr").hidden));
  byId("clear").addEventListener("click", () => tick(() => false));
  for (const id of ["runs", "measure", "share"]) byId(id).addEventListener("change", draw);
  tick((_, place) => place < FIRST_TICKED);
}).observe(document.body, { attributeFilter: ["data-drawn"] });
