// Connects the pointer, the keys and the buttons to the view and the player. It also runs a batch's table.
"use strict";

const FEWEST_SAMPLES = 16, NEAR_PIXELS = 8, CLOSE_UP_SECONDS = 2;
const KEYS = { " ": "play", "+": "in", "=": "in", "-": "out", 0: "all", p: "previous", n: "next", l: "loop", ArrowLeft: "left", ArrowRight: "right" };

class Explorer {
  constructor(section) {
    const find = (selector) => section.querySelector(selector), data = JSON.parse(find("[type='application/json']").textContent);
    const sounds = section.querySelectorAll(".sound");
    Object.assign(this, { section, data, plot: find(".plot"), canvas: find("canvas"), seconds: data.length / data.rate, ...lanesOf(data) });
    this.tracks = data.tracks.map((about, i) => new Track(about, sounds[i], data));
    this.marks = Object.values(data.marks).flat().sort((a, b) => a[0] - b[0]);
    this.player = new Player(this.tracks, this.seconds, () => this.showPlayer());
    this.canvas.style.height = `${this.height}px`;
    this.show(0, this.seconds);
    this.listen();
  }

  // Draws one view at a time, and then the latest that was asked for meanwhile.
  async show(from, span) {
    span = Math.min(Math.max(span, FEWEST_SAMPLES / this.data.rate), this.seconds);
    [this.from, this.span, this.stale] = [Math.min(Math.max(from, 0), this.seconds - span), span, true];
    this.showPlayer();
    if (this.drawing) return;
    for (this.drawing = true; this.stale; await new Promise(requestAnimationFrame)) {
      const [start, end] = [this.from, this.from + this.span];
      this.stale = false;
      await draw(this.canvas, this, start, end);
      Object.assign(this.plot.dataset, { from: start, to: end });
    }
    this.drawing = false;
  }

  showPlayer() {
    const { player, section, plot } = this, at = player.position, share = (time) => `${(100 * (time - this.from)) / this.span}%`;
    const chosen = this.selection ?? player.loop ?? [0, 0];
    for (const [name, time] of Object.entries({ head: at, left: chosen[0], right: chosen[1] })) plot.style.setProperty(`--${name}`, share(time));
    section.querySelector("output").textContent = `${at.toFixed(3)} s`;
    section.querySelector("[data-do=play]").textContent = player.run ? "Pause" : "Play";
    section.querySelector("[data-do=loop]").setAttribute("aria-pressed", !!player.loop);
    section.querySelectorAll("[data-track]").forEach((button, i) => button.setAttribute("aria-pressed", i === player.heard));
    if (player.run && !this.following) this.following = requestAnimationFrame(() => this.follow());
  }

  // Turns the page when the playhead runs off it.
  follow() {
    const at = this.player.position, end = this.from + this.span, crossed = this.last <= end && at > end;
    [this.following, this.last] = [null, at];
    crossed && !this.player.loop && this.span > 0.2 ? this.show(at, this.span) : this.showPlayer();
  }

  zoom(factor, around) {
    const span = Math.max(this.span * factor, FEWEST_SAMPLES / this.data.rate);
    this.show(around - ((around - this.from) * span) / this.span, span);
  }

  goTo([start, end]) {
    const span = Math.max(Math.min(this.span, CLOSE_UP_SECONDS), 1.5 * (end - start));
    this.player.seek(start);
    this.show((start + end - span) / 2, span);
  }

  setLoop(span) {
    const at = this.player.position;
    this.player.loop = span && span[1] - span[0] >= 0.02 ? span : null;
    this.player.seek(this.player.loop ? span[0] : at);
  }

  act(name) {
    const { player, from, span } = this, at = player.position, centre = at >= from && at <= from + span ? at : from + span / 2;
    const jump = (mark) => mark && this.goTo(mark);
    ({
      play: () => (player.run ? player.pause() : player.play()),
      in: () => this.zoom(0.5, centre),
      out: () => this.zoom(2, centre),
      all: () => this.show(0, this.seconds),
      left: () => this.show(from - span / 4, span),
      right: () => this.show(from + span / 4, span),
      previous: () => jump(this.marks.findLast(([start]) => start < at - (player.run ? 0.3 : 1e-6))),
      next: () => jump(this.marks.find(([start]) => start > at + 1e-6)),
      loop: () => this.setLoop(player.loop ? null : [from, from + span]),
    })[name]();
  }

  timeAt(event) {
    const box = this.canvas.getBoundingClientRect();
    return Math.min(Math.max(this.from + ((event.clientX - box.left) / box.width) * this.span, 0), this.seconds);
  }

  click(event) {
    const time = this.timeAt(event), y = event.clientY - this.canvas.getBoundingClientRect().top;
    const distance = ([start, end]) => Math.max(start - time, time - end, 0);
    const spans = this.lanes.find((lane) => lane.spans && y >= lane.top && y < lane.top + lane.height)?.spans;
    const nearest = spans?.reduce((best, span) => (distance(span) < distance(best) ? span : best));
    nearest && distance(nearest) <= (NEAR_PIXELS * this.span) / this.canvas.clientWidth ? this.goTo(nearest) : this.player.seek(time);
  }

  // A drag pans, or selects with Shift or on the axis. Two fingers zoom.
  listenToPointer() {
    const { plot } = this, held = new Map();
    let drag = null;
    plot.addEventListener("pointerdown", (event) => {
      held.set(event.pointerId, event.clientX);
      plot.setPointerCapture(event.pointerId);
      const onAxis = event.clientY - plot.getBoundingClientRect().top >= this.lanes.at(-1).top;
      drag = { x: event.clientX, time: this.timeAt(event), selects: event.shiftKey || onAxis, moved: held.size > 1 };
    });
    plot.addEventListener("pointermove", (event) => {
      if (!held.has(event.pointerId) || !(drag.moved ||= Math.abs(event.clientX - drag.x) > 4)) return;
      const before = held.get(event.pointerId), other = [...held].find(([id]) => id !== event.pointerId)?.[1];
      held.set(event.pointerId, event.clientX);
      if (other !== undefined) {
        this.zoom((Math.abs(before - other) + 1) / (Math.abs(event.clientX - other) + 1), this.timeAt({ clientX: other }));
      } else if (drag.selects) {
        this.selection = [drag.time, this.timeAt(event)].sort((a, b) => a - b);
        this.showPlayer();
      } else {
        this.show(this.from + ((before - event.clientX) / plot.clientWidth) * this.span, this.span);
      }
    });
    for (const type of ["pointerup", "pointercancel"]) {
      plot.addEventListener(type, (event) => {
        const selection = this.selection;
        this.selection = null;
        if (!held.delete(event.pointerId) || type === "pointercancel") return;
        selection ? this.setLoop(selection) : drag.moved || this.click(event);
      });
    }
    plot.addEventListener("wheel", (event) => {
      event.preventDefault();
      if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.show(this.from + (event.deltaX / plot.clientWidth) * this.span, this.span);
      else this.zoom(2 ** (Math.min(Math.max(event.deltaY * (event.deltaMode ? 30 : 1), -300), 300) / 200), this.timeAt(event));
    }, { passive: false });
  }

  listen() {
    this.listenToPointer();
    new ResizeObserver(() => this.section.hidden || this.show(this.from, this.span)).observe(this.plot);
    this.section.addEventListener("click", ({ target: { dataset } }) => {
      if (dataset.do) this.act(dataset.do);
      if (dataset.track) this.player.hear(+dataset.track);
      if (dataset.span) this.goTo(dataset.span.split(" ").map(Number)), this.plot.focus();
    });
    document.addEventListener("keydown", (event) => {
      const pressesIt = event.key === " " && event.target.closest("button, summary, a");
      if (this.section.hidden || event.ctrlKey || event.metaKey || event.altKey || pressesIt) return;
      const action = KEYS[event.key] ?? KEYS[event.key.toLowerCase()];
      if (action) this.act(action);
      else if (this.tracks[event.key - 1]) this.player.hear(event.key - 1);
      else return;
      event.preventDefault();
    });
  }
}

// A section is set up when it is first shown, so that a large batch opens quickly.
function showSection() {
  const sections = [...document.querySelectorAll("section")];
  for (const section of sections) {
    section.hidden = sections.length > 1 && location.hash !== `#${section.id}`;
    if (section.hidden) section.explorer?.player.pause();
    else section.explorer ??= new Explorer(section);
    if (!section.hidden && sections.length > 1) section.scrollIntoView();
  }
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0], sign = heading.ariaSort === "ascending" ? -1 : 1;
  const cell = (row) => row.cells[heading.cellIndex], number = (row) => parseFloat(cell(row).dataset.number ?? "-Infinity");
  const order = (a, b) => number(a) - number(b) || cell(a).textContent.localeCompare(cell(b).textContent, undefined, { numeric: true });
  body.append(...[...body.rows].sort((a, b) => sign * order(a, b)));
  for (const other of heading.parentElement.cells) other.ariaSort = other !== heading ? null : sign > 0 ? "ascending" : "descending";
}

for (const heading of document.querySelectorAll("#files th")) heading.addEventListener("click", () => sortBy(heading));
addEventListener("hashchange", showSection);
showSection();
