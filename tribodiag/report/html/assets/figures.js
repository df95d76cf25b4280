// Draws each figure from the JSON inside it, one a task, so the page answers while it draws.
(async () => {
  const saveAs = (format) => ({
    name: `Save as ${format.toUpperCase()}`,
    icon: format === "svg" ? Plotly.Icons.disk : Plotly.Icons.camera,
    click: (plot) => Plotly.downloadImage(plot, { format, scale: format === "png" ? 3 : 1, filename: "figure" }),
  });
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [[saveAs("png"), saveAs("svg")], ["zoom2d", "pan2d", "resetScale2d"]],
  };
  for (const holder of document.querySelectorAll(".figure")) {
    const { data, layout } = JSON.parse(holder.querySelector("script").textContent);
    await Plotly.newPlot(holder, data, layout, config);
    await new Promise((resolve) => setTimeout(resolve));
  }
  document.body.dataset.drawn = "true";
})();
