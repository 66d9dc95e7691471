// Draws the lanes of one stretch of time: marks, each track's waveform and spectrogram, the error, and the axis.
"use strict";

const INKS = ["#30363d", "#c0392b", "#1f6feb"], FAINT = "#57606a";
const MARK_INKS = { gap: "#8e44ad", noisy: "#d99a00", fine: "#0a9d6e", coarse: "#e8590c", S1: "#c0392b", S2: "#1f6feb" };
const HEIGHTS = { mark: 20, wave: 96, picture: 76, error: 40, axis: 22, between: 6 };
const HEAT = [[0, 0, 4], [81, 18, 124], [183, 55, 121], [252, 137, 97], [252, 253, 191]];

// Where each lane lies, in CSS pixels from the top.
function lanesOf(data) {
  const lanes = [];
  let top = 0;
  const add = (kind, about, gap = HEIGHTS.between) => {
    lanes.push({ kind, top, height: HEIGHTS[kind], ...about });
    top += HEIGHTS[kind] + gap;
  };
  for (const [label, spans] of Object.entries(data.marks)) add("mark", { label, spans }, 2);
  data.tracks.forEach((_, index) => (add("wave", { index }, 0), add("picture", { index })));
  if (data.errors.length) add("error", {}, 0);
  add("axis", {}, 0);
  return { lanes, height: top };
}

// In place, radix 2.
function fft(re, im) {
  const n = re.length;
  for (let i = 1, j = 0; i < n; i++) {
    let bit = n >> 1;
    for (; j & bit; bit >>= 1) j ^= bit;
    if (i < (j |= bit)) [re[i], re[j], im[i], im[j]] = [re[j], re[i], im[j], im[i]];
  }
  for (let half = 1; half < n; half *= 2) {
    for (let k = 0; k < half; k++) {
      const cos = Math.cos((Math.PI * k) / half), sin = -Math.sin((Math.PI * k) / half);
      for (let a = k, b = k + half; a < n; a += 2 * half, b += 2 * half) {
        const x = re[b] * cos - im[b] * sin, y = re[b] * sin + im[b] * cos;
        re[b] = re[a] - x, im[b] = im[a] - y, re[a] += x, im[a] += y;
      }
    }
  }
}

// What there is to see of a track from `from` to `to`: its extremes and its levels in dB, a column at a time.
async function viewOf(track, from, to, width) {
  const { data, outline } = track, columns = Math.ceil(width / 2), span = to - from;
  const extremes = (first, end, low, high) => {
    let [least, most] = [Infinity, -Infinity];
    for (let i = Math.floor(first); i < Math.max(end, first + 1); i++) [least, most] = [Math.min(least, low(i)), Math.max(most, high(i))];
    return [least || 0, most || 0];
  };
  if (span > data.detailSeconds && outline) {
    const at = (share) => Math.min(Math.floor(((from + share * span) * data.rate) / outline.column), track.edges.length / 2 - 1);
    const edge = (side) => (i) => (track.edges[2 * i + side] * track.top) / FULL_SCALE;
    const edges = Array.from({ length: width }, (_, x) => extremes(at(x / width), at((x + 1) / width), edge(0), edge(1)));
    const levels = (column) => Float32Array.from(track.dbUnder.subarray(column * outline.rows, (column + 1) * outline.rows), (db) => -db);
    return { edges, levels: Array.from({ length: columns }, (_, x) => levels(at((x + 0.5) / columns))) };
  }
  const size = 2 ** Math.round(Math.log2((data.spectrogram.size * track.rate) / data.rate));
  const first = Math.floor(from * track.rate) - size, x = await track.samples(first, Math.ceil(to * track.rate) + size);
  const at = (share) => (from + share * span) * track.rate - first, sample = (i) => x[i];
  const edges = Array.from({ length: width }, (_, i) => extremes(at(i / width), at((i + 1) / width) + 1, sample, sample));
  const hann = Float32Array.from({ length: size }, (_, i) => (Math.sin((Math.PI * i) / size) ** 2 * 4) / size / FULL_SCALE);
  const rows = Math.floor((data.spectrogram.topHz * size) / track.rate);
  const levels = Array.from({ length: columns }, (_, column) => {
    const start = Math.round(at((column + 0.5) / columns)) - size / 2, im = new Float32Array(size);
    const re = hann.map((weight, i) => weight * x[start + i]);
    fft(re, im);
    return re.subarray(0, rows).map((value, i) => 10 * Math.log10(value ** 2 + im[i] ** 2 + 1e-14));
  });
  const few = span * track.rate < width / 2;
  const points = few && Array.from(x.subarray(size, -size + 1), (value, i) => [(first + size + i) / track.rate, value]);
  return { edges, levels, points };
}

function drawWave(pen, lane, view, toX, ink) {
  const top = Math.max(...view.edges.map(([low, high]) => Math.max(-low, high))) || 1;
  const toY = (value) => lane.top + lane.height * (0.5 - (0.47 * value) / top);
  pen.fillStyle = pen.strokeStyle = ink;
  if (view.points) {
    pen.beginPath();
    for (const [time, value] of view.points) pen.lineTo(toX(time), toY(value));
    pen.stroke();
    if (view.points.length < 200) for (const [time, value] of view.points) pen.fillRect(toX(time) - 2, toY(value) - 2, 4, 4);
  } else {
    view.edges.forEach(([low, high], x) => pen.fillRect(x, toY(high), 1, Math.max(toY(low) - toY(high), 1)));
  }
  return top;
}

function drawPicture(pen, lane, levels, width, topDb, rangeDb) {
  const rows = levels[0].length, image = new ImageData(levels.length, rows);
  levels.forEach((column, x) => column.forEach((db, row) => {
    const heat = Math.min(Math.max(1 + (db - topDb) / rangeDb, 0), 0.999) * (HEAT.length - 1), step = Math.floor(heat);
    const at = 4 * ((rows - 1 - row) * levels.length + x);
    for (let c = 0; c < 3; c++) image.data[at + c] = HEAT[step][c] + (HEAT[step + 1][c] - HEAT[step][c]) * (heat - step);
    image.data[at + 3] = 255;
  }));
  const sheet = Object.assign(document.createElement("canvas"), { width: levels.length, height: rows });
  sheet.getContext("2d").putImageData(image, 0, 0);
  pen.drawImage(sheet, 0, lane.top, width, lane.height);
}

function drawAxis(pen, lane, from, to, toX, width) {
  const least = ((to - from) * 80) / width, decade = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((n) => n * decade).find((n) => n >= least);
  pen.fillStyle = FAINT;
  for (let n = Math.ceil(from / step); n * step <= to; n++) {
    pen.fillRect(toX(n * step), lane.top, 1, 5);
    pen.fillText(`${(n * step).toFixed(Math.max(-Math.floor(Math.log10(step) + 1e-9), 0))} s`, toX(n * step) + 2, lane.top + 17);
  }
}

function caption(pen, lane, text, ink, paper = "#ffffffd8") {
  pen.fillStyle = paper;
  pen.fillRect(0, lane.top + 1, pen.measureText(text).width + 8, 17);
  pen.fillStyle = ink;
  pen.fillText(text, 4, lane.top + 14);
}

async function draw(canvas, { data, tracks, lanes, height }, from, to) {
  const width = Math.max(Math.round(canvas.clientWidth), 1), toX = (time) => ((time - from) / (to - from)) * width;
  const views = await Promise.all(tracks.map((track) => viewOf(track, from, to, width)));
  const topDb = Math.max(-100, ...(views[0]?.levels.map((column) => Math.max(...column)) ?? [])); // one scale, the first track's
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  for (const lane of lanes) {
    if (lane.kind === "mark") {
      pen.fillStyle = "#f6f8fa";
      pen.fillRect(0, lane.top, width, lane.height);
      const ink = (pen.fillStyle = MARK_INKS[lane.label] ?? FAINT);
      for (const [start, end] of lane.spans) {
        const left = Math.max(toX(start), -9);
        if (end >= from && start <= to) pen.fillRect(left, lane.top + 3, Math.max(Math.min(toX(end), width) - left, 2), lane.height - 6);
      }
      caption(pen, lane, lane.label, ink);
    } else if (lane.kind === "wave") {
      const ink = INKS[lane.index % INKS.length], top = drawWave(pen, lane, views[lane.index], toX, ink);
      caption(pen, lane, `${tracks[lane.index].name}, peak ${(20 * Math.log10(top / FULL_SCALE)).toFixed(0)} dBFS`, ink);
    } else if (lane.kind === "picture") {
      drawPicture(pen, lane, views[lane.index].levels, width, topDb, data.spectrogram.rangeDb);
      caption(pen, lane, `${data.spectrogram.topHz} Hz`, "#fff", "#0000");
    } else if (lane.kind === "error") {
      data.errors.forEach(([time, share], i) => {
        const [left, right] = [time, data.errors[i + 1]?.[0] ?? data.length / data.rate].map((t) => Math.min(Math.max(toX(t), 0), width));
        pen.fillStyle = share > 1 ? "#cf222e" : "#b6d4fe";
        pen.fillRect(left, lane.top + lane.height, Math.ceil(right - left), -Math.min(share, 1) * lane.height);
      });
      caption(pen, lane, "fixed against float: a full bar would fail", FAINT, "#0000");
    } else {
      drawAxis(pen, lane, from, to, toX, width);
    }
  }
}
