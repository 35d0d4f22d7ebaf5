// The distance that each vehicle has driven, against time. It shows a window of the run, and turns the page as that plays.

const PLOT = { left: 52, right: 12, top: 10, bottom: 26 }; // px of margin

class Diagram {
  #canvas = byId("diagram");
  #lines = element("canvas");
  #drawnFor = "";
  #shown = null;

  constructor(changed, go) {
    for (const id of ["origin", "span"]) byId(id).onchange = changed;
    this.#canvas.onclick = ({ offsetX, offsetY }) => {
      const { things, from, span, width, y } = this.#shown;
      const time = from + (span * (offsetX - PLOT.left)) / width;
      const gaps = things
        .filter((each) => each.due <= time && time <= each.last)
        .map((each) => [Math.abs(y(each.at(time).driven) - offsetY), each]);
      go(time, gaps.filter(([gap]) => gap < 20).sort((a, b) => a[0] - b[0])[0]?.[1]);
    };
  }

  show(scene) {
    const starts = [...new Set(scene.things.map((each) => each.start).filter(Boolean))].sort();
    byId("origin").replaceChildren(new Option("everywhere", ""), ...starts.map((name) => new Option(name, name)));
    this.#drawnFor = "";
  }

  draw(scene, time, chosen, awaited) {
    const { clientWidth, clientHeight } = this.#canvas;
    if (!clientWidth) return;
    const end = Math.max(scene.result.end, 1);
    const span = Math.min(+byId("span").value, end);
    const from = clamp((Math.floor(time / (span / 2) - 0.5) * span) / 2, 0, end - span);
    const wanted = JSON.stringify([from, span, clientWidth, devicePixelRatio, colours.ink, byId("origin").value]);
    if (wanted !== this.#drawnFor) this.#drawLines(scene, from, span);
    this.#drawnFor = wanted;
    const [pen, { x, y }] = [blank(this.#canvas), this.#shown];
    pen.drawImage(this.#lines, 0, 0, clientWidth, clientHeight);
    this.#clip(pen);
    for (const thing of [awaited, chosen].filter((each) => each?.start)) {
      this.#trace(pen, thing, thing.due, thing.last);
      stroke(pen, colours.chosen, thing === chosen ? 3 : 2, thing === chosen ? [] : [5, 4]);
      // On either side of their lines, since the two may be close.
      const [at, side] = [clamp(time, thing.first, thing.last), thing === chosen ? 1 : -1];
      const style = { font: "bold 12px", align: side > 0 ? "left" : "right", halo: colours.paper };
      write(
        pen,
        shortened(thing.name),
        x(at) + 6 * side,
        Math.min(y(thing.at(at).driven) + 10 * side, y(0) - 7),
        style,
      );
    }
    outline(pen, x(time), 0, x(time), clientHeight);
    stroke(pen, colours.ink, 1);
  }

  #drawLines(scene, from, span) {
    const [{ clientWidth, clientHeight }, origin] = [this.#canvas, byId("origin").value];
    const things = scene.things.filter(
      (each) => each.start && each.last >= from && each.due <= from + span && (!origin || each.start === origin),
    );
    const most = things.reduce((far, each) => Math.max(far, each.track.driven.at(-1)), 0) * 1.03 || 1;
    const [width, height] = [clientWidth - PLOT.left - PLOT.right, clientHeight - PLOT.top - PLOT.bottom];
    const x = (time) => PLOT.left + ((time - from) / span) * width;
    const y = (distance) => PLOT.top + (1 - distance / most) * height;
    this.#shown = { things, from, span, width, height, x, y };
    const [pen, seconds, metres] = [
      blank(this.#lines, clientWidth, clientHeight),
      roundUp((80 * span) / width),
      roundUp((40 * most) / height),
    ];
    for (let time = Math.ceil(from / seconds) * seconds; time <= from + span; time += seconds) {
      outline(pen, x(time), y(0), x(time), y(most));
      stroke(pen, colours.line, 1);
      write(pen, `${+time.toFixed(2)} s`, Math.min(x(time), clientWidth - 24), y(0) + 14, { colour: colours.faint });
    }
    for (let distance = 0; distance <= most; distance += metres) {
      outline(pen, x(from), y(distance), x(from + span), y(distance));
      stroke(pen, colours.line, 1);
      write(pen, `${+distance.toFixed(2)} m`, PLOT.left - 6, y(distance), { colour: colours.faint, align: "right" });
    }
    this.#clip(pen);
    const obstacles = scene.things.filter((each) => each.role === "obstacle");
    obstacles.forEach(({ name, first, last }, n) => {
      Object.assign(pen, { globalAlpha: 0.15, fillStyle: colours.orange });
      pen.fillRect(x(first), PLOT.top, Math.max(x(last) - x(first), 1), height);
      pen.globalAlpha = 1;
      const isShown = last >= from && first <= from + span;
      if (isShown)
        write(pen, shortened(name), x(Math.max(first, from)) + 4, PLOT.top + 9 + 13 * (n % 4), { align: "left" });
    });
    for (const thing of things) {
      this.#trace(pen, thing, thing.first, thing.last);
      stroke(pen, colours.car, 1);
      for (const wait of thing.waits) {
        this.#trace(pen, thing, wait.from, wait.until);
        stroke(pen, colours.orange, things.length > 30 ? 2.25 : 3.5);
      }
    }
  }

  #trace(pen, thing, from, until) {
    const [{ time, driven }, { x, y }] = [thing.track, this.#shown];
    pen.beginPath();
    for (const each of from < thing.first ? [from, Math.min(until, thing.first)] : []) pen.lineTo(x(each), y(0));
    time.forEach((each, n) => from - 1e-6 <= each && each <= until + 1e-6 && pen.lineTo(x(each), y(driven[n])));
  }

  #clip(pen) {
    pen.beginPath();
    pen.rect(PLOT.left - 1, 0, this.#shown.width + 2, PLOT.top + this.#shown.height + 2);
    pen.clip();
  }
}
