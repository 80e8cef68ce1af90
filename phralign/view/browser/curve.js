// The log-likelihood of a run, iteration by iteration.

// A point is an iteration: {step, log_likelihood, size, unit}. Iterations of one stage share a line.
function drawCurve(points) {
  const [width, height, left, right, top, bottom] = [1100, 220, 60, 30, 28, 26];
  const values = points.map((point) => point.log_likelihood / point.size);
  const low = Math.min(...values), range = Math.max(...values) - low || 1;
  const x = (k) => left + 14 + (k * (width - left - right - 28)) / Math.max(points.length - 1, 1);
  const y = (value) => height - bottom - 8 - ((value - low) / range) * (height - top - bottom - 8);
  const magnitude = 10 ** Math.floor(Math.log10(range / 2)), step = magnitude * (range / magnitude > 8 ? 5 : range / magnitude > 5 ? 2 : 1);
  const canvas = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Log-likelihood by iteration" });
  for (let k = 0; k < 9; k++) {
    const value = (Math.ceil(low / step) + k) * step;
    if (value > low + range) break;
    canvas.append(svg("path", { class: "grid", d: `M${left} ${y(value)}H${width - right}` }),
      svg("text", { class: "axis", x: left - 8, y: y(value) + 4, "text-anchor": "end" }, +value.toPrecision(6)));
  }
  const stageOf = (k) => points[k]?.step.replace(/iteration \d+/, "").replace(/^.*\((.*)\)$/, "$1");
  let stages = 0;
  points.forEach((point, k) => {
    const begins = stageOf(k) !== stageOf(k - 1), tone = `tone${((stages += begins) - 1) % TONES}`, at = y(values[k]);
    fill(canvas, {}, [
      begins ? svg("text", { x: x(k), y: at - 12, "text-anchor": "middle" }, stageOf(k))
        : svg("path", { class: `trend ${tone}`, d: `M${x(k - 1)} ${y(values[k - 1])}L${x(k)} ${at}` }),
      svg("circle", { class: `point ${tone}`, cx: x(k), cy: at, r: 4 }, svg("title", {}, `${point.step}: ${values[k].toFixed(3)}`)),
      k % Math.ceil(points.length / 30) ? null : svg("text", { class: "axis", x: x(k), y: height - 6, "text-anchor": "middle" }, k + 1),
    ]);
  });
  const title = html("h2", {}, "Log-likelihood by iteration");
  return [html("div", { class: "head" }, title, html("span", {}, `mean over the ${points[0].unit} read`)), canvas];
}
