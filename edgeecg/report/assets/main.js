try {
  if (byId("plotly-deflated")) {
    const plotly = new TextDecoder().decode(await inflate(byId("plotly-deflated").textContent));
    document.head.append(element("script", { textContent: plotly }));
  }
  leaveSwipesToThePage();
  fitChartsToPaper();
  const dataOf = (id) => JSON.parse(byId(id).textContent);
  if (byId("analysis-data")) await showAnalysis(dataOf("analysis-data"));
  if (byId("verification-data")) await showVerification(dataOf("verification-data"));
  if (byId("evaluation-data")) await showEvaluation(dataOf("evaluation-data"));
  document.body.dataset.ready = "true";
} catch (error) {
  byId("failure").hidden = false;
  byId("failure").textContent = `The charts could not be drawn. They need a browser from 2023 or later. (${error})`;
  throw error;
}
