"use strict";
// Draws one chart (see charts.py and layers.py) on a canvas, for a view [start, end] of its time axis.

const MARGIN = { left: 52, right: 8, top: 6, bottom: 20 };
const MARK_LANE_PX = 14;

function firstAtOrAfter(times, t) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < t) low = middle + 1; else high = middle;
  }
  return low;
}

function visible(layer, [start, end]) {
  const beyond = layer.shape === "line" ? 1 : 0;
  return [
    Math.max(0, firstAtOrAfter(layer.end ?? layer.x, start) - beyond),
    Math.min(layer.x.length, firstAtOrAfter(layer.x, end) + beyond),
  ];
}

function decimalStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return power * [1, 2, 5, 10].find((factor) => span / (power * factor) <= count * 1.0001);
}

function timeStep(span, count, clock) {
  const steps = [10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600];
  if (!clock || span / count <= 5) return decimalStep(span, count);
  return steps.find((step) => span / step <= count) ?? 3600 * Math.ceil(span / 3600 / count);
}

function multiples(low, high, step) {
  const first = Math.ceil(low / step);
  const length = Math.min(50, Math.floor(high / step) - first + 1);
  return Array.from({ length }, (_, i) => (first + i) * step);
}

function formatNumber(value, digits = 7) {
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return size >= 1e6 || (size > 0 && size < 1e-3) ? rounded.toExponential() : String(rounded);
}

function formatTime(t, clock, long) {
  if (!clock || !long || t < 0) return `${formatNumber(t, 9)} s`;
  const ms = Math.round(t * 1000), minutes = Math.floor(ms / 60000), seconds = (ms % 60000) / 1000;
  const padded = (value) => (value < 10 ? "0" : "") + value;
  const head = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${padded(minutes % 60)}`;
  return `${head}:${padded(seconds)}`;
}

// The range of what is in view. A few wild values are left off, so they do not flatten the rest.
function valueRange(layers, view) {
  let [low, high] = extentOf(layers, view);
  const [tameLow, tameHigh] = extentOf(layers.filter((layer) => !layer.outliers), view);
  if (low > high) return null;
  if (tameLow <= tameHigh) {
    const reach = 0.4 * Math.max(tameHigh - tameLow, Math.abs(tameHigh));
    [low, high] = [Math.max(low, tameLow - reach), Math.min(high, tameHigh + reach)];
  }
  const padding = Math.max(0.1 * (high - low), 0.02 * Math.abs(high)) || 1;
  return [low - padding, high + padding];
}

function extentOf(layers, view) {
  let low = Infinity, high = -Infinity;
  for (const layer of layers) {
    const [first, end] = visible(layer, view);
    for (const values of [layer.y, layer.top]) {
      if (!values || first >= end) continue;
      const stride = Math.ceil((end - first) / 4000);
      const sample = Float64Array.from(
        { length: Math.ceil((end - first) / stride) }, (_, i) => values[first + i * stride],
      ).sort();
      const trimmed = Math.floor(sample.length * (layer.outliers ? 0.03 : 0.003));
      low = Math.min(low, sample[trimmed]);
      high = Math.max(high, sample[sample.length - 1 - trimmed]);
    }
  }
  return [low, high];
}

// Each shape draws items first..end of a layer. `room` is the width in pixels that one item has.
const SHAPES = {
  line(pen, layer, first, end, { px, py }) {
    const breaks = (layer.breakSet ??= new Set(layer.breaks));
    pen.lineWidth = layer.width ?? 1.1;
    pen.setLineDash(layer.dash ? [5, 5] : []);
    pen.lineCap = layer.dash ? "butt" : "round"; // so that a lone point shows
    // Where a pixel holds many points, only their extremes are drawn.
    for (let i = first; i < end; ) {
      const x = px(layer.x[i]);
      let low = layer.y[i], high = low;
      if (i === first || breaks.has(i)) pen.moveTo(x - 0.01, py(low));
      pen.lineTo(x, py(low));
      for (i++; i < end && !breaks.has(i) && px(layer.x[i]) - x < 0.7; i++) {
        low = Math.min(low, layer.y[i]);
        high = Math.max(high, layer.y[i]);
      }
      if (low < high) for (const y of [low, high, layer.y[i - 1]]) pen.lineTo(x, py(y));
    }
    pen.stroke();
  },
  image(pen, layer, first, end, { px, py }) {
    const left = px(layer.x[0]), top = py(layer.range[1]);
    const picture = inked(layer, pen.fillStyle);
    if (picture) pen.drawImage(picture, left, top, px(layer.end[0]) - left, py(layer.range[0]) - top);
  },
  dots(pen, layer, first, end, { px, py, box, room }) {
    const radius = Math.min(2.6, Math.max(0.8, room / 3));
    for (let i = first; i < end; i++) {
      const y = Math.min(box.bottom, Math.max(box.top, py(layer.y[i])));
      disc(pen, px(layer.x[i]), y, radius);
    }
  },
  bars(pen, layer, first, end, { px, py, room }) {
    const width = Math.min(9, Math.max(0.3, 0.6 * room));
    for (let i = first; i < end; i++) {
      const top = py(layer.top[i]);
      pen.fillRect(px(layer.x[i]) - width / 2, top, width, py(layer.y[i]) - top);
    }
  },
  dashes(pen, layer, first, end, { px, py, room }) {
    const width = Math.min(9, Math.max(0.5, 0.6 * room));
    for (let i = first; i < end; i++) {
      pen.fillRect(px(layer.x[i]) - width / 2, py(layer.y[i]) - 1, width, 2);
    }
  },
  levels(pen, layer, first, end, { px, py }) {
    for (let i = first; i < end; i++) {
      const left = px(layer.x[i]);
      pen.fillRect(left, py(layer.y[i]) - 4, px(layer.end[i]) - left, 8);
    }
  },
  spans(pen, layer, first, end, { px, box, colour }) {
    const edges = (i) => [Math.max(box.left, px(layer.x[i])), Math.min(box.right, px(layer.end[i]))];
    for (let i = first; i < end; i++) {
      const [left, right] = edges(i);
      pen.fillRect(left, box.top, Math.max(1, right - left), box.bottom - box.top);
    }
    // Each is named where there is room; the tip names the rest.
    Object.assign(pen, { fillStyle: colour("text"), textAlign: "left" });
    for (let i = first, free = box.left; layer.text && i < end; i++) {
      const [left, right] = edges(i), length = pen.measureText(layer.text[i]).width;
      const x = Math.max(box.left, Math.min((left + right - length) / 2, box.right - length));
      if (x < free || right - left < 3) continue;
      pen.fillText(layer.text[i], x, box.top + 7);
      free = x + length + 8;
    }
  },
  rules(pen, layer, first, end, { px, box }) {
    pen.textAlign = "left";
    for (let i = first; i < end; i++) {
      const x = px(layer.x[i]);
      pen.fillRect(x - 0.5, box.top, 1.2, box.bottom - box.top);
      if (layer.text) pen.fillText(layer.text[i], x + 4, box.bottom - 8 - 13 * (i % 4));
    }
  },
  pins(pen, layer, first, end, { px, box, room }) {
    for (let i = first; i < end; i++) {
      const x = px(layer.x[i]);
      disc(pen, x, box.top + 4, Math.min(3, Math.max(0.8, room / 3)));
      pen.globalAlpha = 0.22;
      if (room > 5) pen.fillRect(x - 0.5, box.top + 4, 1, box.bottom - box.top);
      pen.globalAlpha = 1;
    }
  },
  ticks(pen, layer, first, end, { px, box, room }) {
    const width = Math.min(2, room / 3);
    for (let i = first; i < end; i++) pen.fillRect(px(layer.x[i]) - width / 2, box.bottom - 9, width, 9);
  },
  crosses(pen, layer, first, end, { px, box, room }) {
    const arm = room > 2 ? 3 : 1.5, y = box.top + MARK_LANE_PX - 2;
    pen.lineWidth = arm / 2;
    for (let i = first; i < end; i++) {
      const x = px(layer.x[i]);
      for (const slope of [arm, -arm]) {
        pen.moveTo(x - arm, y - slope);
        pen.lineTo(x + arm, y + slope);
      }
    }
    pen.stroke();
  },
};

// An image layer's shades, a column after another from the bottom up, as opacities of `ink`.
function inked(layer, ink) {
  if (layer.ink === ink || !layer.shades) return layer.picture;
  const shades = atob(layer.shades), height = layer.rows, width = shades.length / height;
  const pixels = new ImageData(width, height);
  for (let i = 0; i < shades.length; i++) {
    const row = height - 1 - (i % height);
    pixels.data[4 * (row * width + Math.floor(i / height)) + 3] = shades.charCodeAt(i);
  }
  const picture = Object.assign(document.createElement("canvas"), { width, height });
  const pen = picture.getContext("2d");
  pen.putImageData(pixels, 0, 0);
  Object.assign(pen, { globalCompositeOperation: "source-in", fillStyle: ink });
  pen.fillRect(0, 0, width, height);
  return Object.assign(layer, { ink, picture }).picture;
}

function disc(pen, x, y, radius) {
  if (radius <= 1) return pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

// Returns the pen, the plot's box and its mapping of time, for whoever draws on top.
function drawChart(canvas, layers, view, { clock, long, valueTicks = 5, range = valueRange(layers, view) }) {
  const style = getComputedStyle(canvas);
  const colour = (name) => style.getPropertyValue(`--${name}`);
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  pen.lineJoin = "round";

  const box = {
    left: MARGIN.left, right: width - MARGIN.right, top: MARGIN.top, bottom: height - MARGIN.bottom,
  };
  const [start, end] = view, plotWidth = box.right - box.left;
  const [low, high] = range ?? [0, 1];
  const hasLane = layers.some(({ shape, text }) => shape === "pins" || (shape === "spans" && text));
  const ceiling = box.top + (hasLane ? MARK_LANE_PX : 0);
  const px = (t) => box.left + ((t - start) / (end - start)) * plotWidth;
  const py = (value) => box.bottom - ((value - low) / (high - low)) * (box.bottom - ceiling);

  const mark = (text, align, x, y, gridLine) => {
    pen.fillStyle = colour("grid");
    pen.fillRect(...gridLine);
    pen.fillStyle = colour("muted");
    pen.textAlign = align;
    pen.fillText(text, x, y);
  };
  for (const t of multiples(start, end, timeStep(end - start, Math.max(4, plotWidth / 80), clock))) {
    const x = Math.round(px(t)), align = x > box.right - 20 ? "right" : "center";
    mark(formatTime(t, clock, long), align, x, box.bottom + 11, [x, box.top, 1, box.bottom - box.top]);
  }
  for (const value of range ? multiples(low, high, decimalStep(high - low, valueTicks)) : []) {
    const y = Math.round(py(value));
    mark(formatNumber(value), "right", box.left - 6, y, [box.left, y, plotWidth, 1]);
  }

  const spans = layers.map((layer) => visible(layer, view));
  const marks = layers.map((layer, n) => (layer.shape === "line" ? 0 : spans[n][1] - spans[n][0]));
  const frame = { px, py, box, colour, room: plotWidth / Math.max(1, ...marks) };
  layers.forEach((layer, n) => {
    pen.save();
    pen.beginPath();
    pen.rect(box.left, box.top - 3, plotWidth, box.bottom - box.top + 6);
    pen.clip();
    pen.beginPath();
    pen.fillStyle = pen.strokeStyle = colour(layer.colour);
    SHAPES[layer.shape](pen, layer, ...spans[n], frame);
    pen.restore();
  });
  if (!range && !marks.some(Boolean)) {
    mark("nothing in this stretch", "center", (box.left + box.right) / 2, height / 2 - 6, [0, 0, 0, 0]);
  }
  return { pen, box, px, colour };
}
