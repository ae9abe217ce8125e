// Builds each run's charts when its section is opened, and keeps them on one time axis.

function element(parent, tag, className = "", text = "") {
  const child = Object.assign(document.createElement(tag), { className, textContent: text });
  return parent.appendChild(child);
}

class RunView {
  constructor(section) {
    this.run = JSON.parse(document.getElementById(`${section.id}-data`).textContent);
    this.root = section.querySelector(".charts");
    this.view = this.run.view;
    this.axis = { clock: this.run.clock, long: this.run.extent[1] > 100 };
    this.tip = Object.assign(element(this.root, "div", "tip"), { hidden: true });
    this.addControls();
    this.overview = this.addOverview();
    this.canvases = this.run.charts.map((chart) => this.addChart(chart));
    this.draw();
    new ResizeObserver(() => this.drawSoon()).observe(this.root);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.drawSoon());
  }

  addControls() {
    const controls = element(this.root, "div", "controls");
    const actions = [
      ["Whole", "Whole trace", "Home", () => this.show(...this.run.extent)],
      ["Beats", "Close enough to see each beat", "b", () => this.zoom(this.run.close / this.span)],
      ["+", "Zoom in", "+", () => this.zoom(0.5)],
      ["\u2212", "Zoom out", "-", () => this.zoom(2)],
      ["\u2190", "Earlier", "ArrowLeft", () => this.pan(-0.5)],
      ["\u2192", "Later", "ArrowRight", () => this.pan(0.5)],
    ];
    for (const [text, title, key, act] of actions) {
      Object.assign(element(controls, "button", "", text), { title, ariaLabel: title, onclick: act });
      this.root.addEventListener("keydown", (event) => {
        if (event.key !== key || event.ctrlKey || event.metaKey || event.altKey) return;
        event.preventDefault();
        act();
      });
    }
    element(controls, "span", "hint", "Drag to move; double-click or Ctrl+wheel to zoom.");
  }

  addCanvas(className, height, label) {
    const canvas = element(this.root, "canvas", className);
    canvas.style.height = `${height}px`;
    return Object.assign(canvas, { role: "img", ariaLabel: label });
  }

  addOverview() {
    const canvas = this.addCanvas("overview", 64, "The rate over the whole trace");
    canvas.onpointerdown = canvas.onpointermove = (event) => {
      if (event.buttons !== 1) return;
      const t = this.timeAt(canvas, event, this.run.extent), half = this.span / 2;
      this.show(t - half, t + half);
    };
    return canvas;
  }

  addChart(chart) {
    const heading = element(this.root, "div", "heading");
    element(heading, "h3", "", chart.title);
    element(heading, "span", "unit", chart.unit);
    const legend = element(heading, "span", "legend");
    for (const layer of chart.layers) {
      if ("x_of" in layer) layer.x = chart.layers[layer.x_of].x;
      if (!layer.x.length) continue;
      const entry = element(legend, "span");
      element(entry, "i", layer.shape).style.color = `var(--${layer.colour})`;
      entry.append(layer.label);
    }

    const canvas = this.addCanvas("", chart.height ?? 160, chart.title);
    let grabbed = null;
    canvas.tabIndex = 0;
    canvas.onpointerdown = (event) => {
      grabbed = this.timeAt(canvas, event);
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointerup = canvas.onpointercancel = () => (grabbed = null);
    canvas.onpointerleave = () => (this.tip.hidden = true);
    canvas.onpointermove = (event) => {
      const t = this.timeAt(canvas, event);
      this.tip.hidden = grabbed !== null;
      if (grabbed === null) this.describe(chart, t, event); else this.pan((grabbed - t) / this.span);
    };
    canvas.ondblclick = (event) => this.zoom(0.25, this.timeAt(canvas, event));
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(2 ** Math.max(-1, Math.min(1, event.deltaY / 150)), this.timeAt(canvas, event));
    }, { passive: false });
    return canvas;
  }

  get span() {
    return this.view[1] - this.view[0];
  }

  timeAt(canvas, event, [start, end] = this.view) {
    const share = (event.offsetX - MARGIN.left) / (canvas.clientWidth - MARGIN.left - MARGIN.right);
    return start + share * (end - start);
  }

  pan(share) {
    this.show(...this.view.map((t) => t + share * this.span));
  }

  zoom(factor, about = this.view[0] + this.span / 2) {
    factor = Math.max(factor, this.run.finest / this.span);
    this.show(...this.view.map((t) => about + (t - about) * factor));
  }

  show(start, end) {
    const [first, last] = this.run.extent, span = Math.min(end - start, last - first);
    start = Math.max(first, Math.min(start, last - span));
    this.view = [start, start + span];
    this.drawSoon();
  }

  describe(chart, t, event) {
    const lines = [formatTime(Number(t.toPrecision(7)), this.axis.clock, this.axis.long)];
    for (const layer of chart.layers) {
      const after = firstAtOrAfter(layer.x, t), before = after - 1;
      const isBefore = after === layer.x.length || t - layer.x[before] < layer.x[after] - t;
      const i = layer.end || isBefore ? before : after;
      const isNear = layer.end ? t <= layer.end[i] : Math.abs(layer.x[i] - t) < this.span / 120;
      const values = [layer.y, layer.top].filter(Boolean);
      if (!isNear || layer.shape === "image") continue;
      const said = layer.text?.[i] ?? values.map((v) => formatNumber(v[i], 4)).join(" to ");
      lines.push(said ? `${layer.label}: ${said}` : layer.label);
    }
    this.tip.textContent = lines.join("\n");
    const left = Math.min(event.clientX + 14, innerWidth - this.tip.offsetWidth - 20);
    Object.assign(this.tip.style, { left: `${left}px`, top: `${event.clientY + 14}px` });
  }

  drawSoon() {
    this.frame ??= requestAnimationFrame(() => this.draw());
  }

  draw() {
    this.frame = null;
    if (!this.root.clientWidth) return;
    const { charts, extent } = this.run;
    charts.forEach(({ layers, range }, n) => {
      drawChart(this.canvases[n], layers, this.view, { ...this.axis, range });
    });

    const layers = charts.flatMap((chart) => chart.layers.filter((layer) => layer.overview))
      .map((layer) => (layer.shape === "spans" ? { ...layer, text: null } : layer));
    const { pen, box, px, colour } = drawChart(this.overview, layers, extent, { ...this.axis, valueTicks: 2 });
    const left = px(this.view[0]);
    const shown = [left, box.top, Math.max(2, px(this.view[1]) - left), box.bottom - box.top];
    pen.fillStyle = colour("interval");
    pen.strokeStyle = colour("device");
    if (this.span < extent[1] - extent[0]) pen.fillRect(...shown);
    pen.strokeRect(...shown);
    this.root.dataset.view = this.view.join(" ");
  }
}

for (const section of document.querySelectorAll(".run")) {
  let view = null;
  const build = () => section.open && (view ??= new RunView(section));
  section.addEventListener("toggle", build);
  build();
}
for (const link of document.querySelectorAll("nav a")) {
  link.onclick = () => void (document.querySelector(link.hash).open = true);
}
