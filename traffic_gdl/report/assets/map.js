// The road and what is on it, with panning and zooming.

const COLLISION_SHOWS = 5; // s
const shortened = (name) => (name.length > 24 ? `${name.slice(0, 23)}…` : name);

/** The place and the direction so far along a line of points on the screen, or at its middle if that comes first. */
function along(points, distance = Infinity) {
  const lengths = points.slice(1).map((to, n) => Math.hypot(to.x - points[n].x, to.y - points[n].y));
  let left = Math.min(distance, lengths.reduce((sum, each) => sum + each) / 2);
  const index = Math.max(
    lengths.findIndex((length) => length && (left -= length) <= 1e-9),
    0,
  );
  const [from, to, back] = [points[index], points[index + 1], left / (lengths[index] || 1)];
  return {
    x: to.x + back * (to.x - from.x),
    y: to.y + back * (to.y - from.y),
    angle: Math.atan2(to.y - from.y, to.x - from.x),
  };
}

/** 1, 2 or 5 times a power of ten, and no less than the value. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 5, 10].find((each) => each * power >= value * (1 - 1e-9));
}

/** Keeps labels from covering each other. */
class Labels {
  #taken = new Set();

  /** Whether there was room, which is then taken. */
  fit(text, x, y) {
    const cells = [];
    for (let column = (x - 3.4 * text.length) >> 3; column <= (x + 3.4 * text.length) >> 3; column++) {
      for (let row = (y - 6) >> 3; row <= (y + 6) >> 3; row++) cells.push(column * 4096 + row);
    }
    if (cells.some((cell) => this.#taken.has(cell))) return false;
    for (const cell of cells) this.#taken.add(cell);
    return true;
  }
}

class RoadMap {
  #canvas = byId("map");
  #background = element("canvas");
  #drawnFor = "";
  #road;
  #changed;
  #states = [];
  #view = null;
  /** A waypoint that has been searched for. */
  marked = null;

  constructor(road, changed, pick) {
    [this.#road, this.#changed] = [road, changed];
    this.#listen(pick);
    new ResizeObserver(changed).observe(this.#canvas);
  }

  /** The centre in metres, and the pixels to a metre. Until it is moved, it shows the whole road. */
  get view() {
    if (this.#view) return this.#view;
    const [{ left, right, bottom, top }, margin] = [this.#road.box, 4 * this.#road.lane];
    const { clientWidth, clientHeight } = this.#canvas;
    const scale = 0.94 * Math.min(clientWidth / (right - left + margin), clientHeight / (top - bottom + margin));
    return { x: (left + right) / 2, y: (bottom + top) / 2, scale: scale || 1 };
  }

  set view(view) {
    this.#view = view;
    this.#changed();
  }

  pan(across, down) {
    const { x, y, scale } = this.view;
    byId("follow").checked = false;
    this.view = { x: x + across / scale, y: y - down / scale, scale };
  }

  zoom(factor, about = this.view) {
    const [{ x, y, scale }, { box, lane }] = [this.view, this.#road];
    const next = clamp(
      scale * factor,
      Math.min(scale, 100 / Math.hypot(box.right - box.left, box.top - box.bottom)),
      400 / lane,
    );
    this.view = {
      x: about.x + ((x - about.x) * scale) / next,
      y: about.y + ((y - about.y) * scale) / next,
      scale: next,
    };
  }

  /** Brings a place into view, near enough to make out a vehicle. */
  reveal({ x, y }) {
    const { scale } = this.view;
    if (scale * this.#road.lane < 7) this.view = { x, y, scale: 16 / this.#road.lane };
    else if (!this.#isVisible(this.#projection()({ x, y }), 0)) this.view = { x, y, scale };
  }

  draw(scene, time, states, chosen) {
    const own = states.find((state) => state.thing === chosen);
    if (own && byId("follow").checked) this.#view = { x: own.x, y: own.y, scale: this.view.scale };
    const [pen, screen, { scale }] = [blank(this.#canvas), this.#projection(), this.view];
    this.#states = states;
    this.#drawRoad(screen);
    pen.drawImage(this.#background, 0, 0, this.#canvas.clientWidth, this.#canvas.clientHeight);
    for (const state of states.filter((each) => each.course)) this.#drawCourse(pen, screen, state, state === own);
    const labels = new Labels();
    this.#drawOrders(pen, screen, scene, time, labels);
    const shown = states
      .map((state) => [state, { ...screen(state), angle: -state.yaw }])
      .filter(([, at]) => this.#isVisible(at));
    const awaited = own && states.find((state) => state.thing.name === own.other);
    for (const [state, at] of shown) {
      const [length, width] = [Math.max(state.thing.length * scale, 3), Math.max(state.thing.width * scale, 3)];
      placed(pen, at, () => {
        // In a counterexample bodies may pass through each other, and both have to show.
        pen.globalAlpha = scene.unit === "tick" ? 0.7 : 1;
        symbols.body(pen, length, width, { role: state.thing.role, held: Boolean(state.brief) });
        if (state !== own && state !== awaited) return;
        pen.beginPath();
        pen.roundRect(-length / 2 - 4, -width / 2 - 4, length + 8, width + 8, 5);
        stroke(pen, colours.chosen, state === own ? 3 : 2, state === own ? [] : [4, 3]);
      });
    }
    if (awaited) symbols.waitsFor(pen, screen(own), screen(awaited));
    this.#drawMoves(pen, screen, scene, time);
    const rank = ([state]) => (state === own ? 0 : state === awaited ? 1 : 2);
    for (const [state, at] of shown.sort((a, b) => rank(a) - rank(b))) {
      // Its name is on the side of the kerb, where no other vehicle is, and its level on the other side.
      const angle = at.angle + (this.#road.drivesOn === "left" ? -Math.PI : Math.PI) / 2;
      const beside = (gap) => ({ x: at.x + gap * Math.cos(angle), y: at.y + gap * Math.sin(angle) });
      const [side, isWanted] = [(state.thing.width * scale) / 2 + 13, rank([state]) < 2];
      if (state.level) placed(pen, beside(-side), () => symbols.level(pen, state.level));
      const text = shortened(state.thing.name) + (state.actions.includes("manual") ? " (manual)" : "");
      const gap = side + Math.abs(Math.cos(angle)) * (3.8 * text.length - 5);
      const free = [beside(gap), beside(gap + 34)].find(({ x, y }) => labels.fit(text, x, y));
      const { x, y } = free ?? beside(gap);
      if ((free && this.#road.lane * scale > 6) || isWanted) {
        write(pen, text, x, y, { font: "bold 12px", halo: colours.ground });
      }
    }
    for (const [when, name] of scene.collisions.filter(([when]) => when <= time && time < when + COLLISION_SHOWS)) {
      const thing = scene.find(name, when);
      if (thing) placed(pen, screen(thing.at(when)), () => symbols.collision(pen));
    }
  }

  #projection() {
    const [view, { clientWidth, clientHeight }] = [this.view, this.#canvas];
    return ({ x, y }) => ({
      x: clientWidth / 2 + (x - view.x) * view.scale,
      y: clientHeight / 2 - (y - view.y) * view.scale,
    });
  }

  #pointedAt({ offsetX, offsetY }) {
    const [{ x, y, scale }, { clientWidth, clientHeight }] = [this.view, this.#canvas];
    return { x: x + (offsetX - clientWidth / 2) / scale, y: y - (offsetY - clientHeight / 2) / scale };
  }

  #isVisible({ x, y }, margin = 6 * this.#road.lane * this.view.scale) {
    return (
      x > -margin && y > -margin && x < this.#canvas.clientWidth + margin && y < this.#canvas.clientHeight + margin
    );
  }

  /** Onto a canvas of its own, which serves until the view changes. */
  #drawRoad(screen) {
    const [road, view, { clientWidth: width, clientHeight: height }] = [this.#road, this.view, this.#canvas];
    const names = byId("show-names").checked;
    const wanted = JSON.stringify([view, width, height, devicePixelRatio, colours.ground, names, this.marked]);
    if (wanted === this.#drawnFor) return;
    this.#drawnFor = wanted;
    const [pen, lane] = [blank(this.#background, width, height), road.lane * view.scale];
    Object.assign(pen, { fillStyle: colours.ground, lineCap: "round" }).fillRect(0, 0, width, height);
    const links = road.links
      .map(({ kind, line }) => ({ kind, line: line.map(screen) }))
      .filter(({ line }) => {
        const box = bounds(line);
        return box.right > -lane && box.left < width + lane && box.top > -lane && box.bottom < height + lane;
      });
    const traceAll = (kind) => {
      pen.beginPath();
      for (const { line } of links.filter((each) => each.kind === kind)) {
        pen.moveTo(line[0].x, line[0].y);
        for (const { x, y } of line.slice(1)) pen.lineTo(x, y);
      }
    };
    traceAll("lane");
    stroke(pen, colours.lane, Math.max(lane, 1.5));
    pen.globalAlpha = 0.3;
    if (lane > 6) stroke(pen, colours.marking, 1);
    pen.globalAlpha = 1;
    for (const kind of lane > 3 ? ["change", "edge"] : []) {
      traceAll(kind);
      symbols.link(pen, kind);
    }
    const size = Math.min(lane / 7, 5);
    for (const { line } of lane > 6 ? links.filter((each) => each.kind !== "edge") : []) {
      placed(pen, along(line), () => {
        outline(pen, -size, -size, 0, 0, -size, size);
        stroke(pen, colours.marking, 1.25);
      });
    }
    for (const { line, width } of lane > 3 ? road.crossings : []) {
      trace(pen, line.map(screen));
      symbols.crossing(pen, width * view.scale, lane / 7);
    }
    for (const arc of lane > 6 ? road.yields : []) {
      placed(pen, along(road.line(...arc).map(screen), lane * 0.6), () => symbols.giveWay(pen, Math.min(lane / 4, 8)));
    }
    for (const each of road.entries) placed(pen, screen(each), () => symbols.gate(pen, true));
    for (const each of road.exits) placed(pen, screen(each), () => symbols.gate(pen, false));
    this.#drawWaypoints(pen, screen, lane, names);
    const metres = roundUp(60 / view.scale);
    outline(
      pen,
      12,
      height - 16,
      12,
      height - 11,
      12 + metres * view.scale,
      height - 11,
      12 + metres * view.scale,
      height - 16,
    );
    stroke(pen, colours.faint, 1.5);
    write(pen, `${+metres.toPrecision(3)} m`, 18, height - 21, {
      colour: colours.faint,
      align: "left",
      halo: colours.ground,
    });
  }

  #drawWaypoints(pen, screen, lane, names) {
    const [road, labels] = [this.#road, new Labels()];
    const marked = this.marked ? [this.marked] : [];
    for (const waypoint of new Set([
      ...marked,
      ...road.entries,
      ...road.exits,
      ...(lane > 6 ? road.waypoints.values() : []),
    ])) {
      const [at, isMarked, text] = [screen(waypoint), waypoint === this.marked, shortened(waypoint.name)];
      if (!this.#isVisible(at, 20)) continue;
      pen.beginPath();
      pen.arc(at.x, at.y, isMarked ? 7 : 2, 0, 2 * Math.PI);
      fill(pen, isMarked ? colours.chosen : colours.marking);
      const isGate = road.entries.includes(waypoint) || road.exits.includes(waypoint);
      const isLegible = isGate || lane > Math.max(14, 5 * text.length);
      const places = [...(isGate ? [this.#byTheKerb(waypoint, screen, lane, text)] : []), [0, 14]];
      const place = (isMarked || (names && isLegible)) && places.find(([x, y]) => labels.fit(text, at.x + x, at.y + y));
      if (place) {
        write(pen, text, at.x + place[0], at.y + place[1], {
          colour: isMarked ? colours.chosen : colours.faint,
          font: isMarked ? "bold 13px" : "10px",
        });
      }
    }
  }

  /** Where an entry's or an exit's name goes, so that it is not taken for that of the lane beside it. */
  #byTheKerb(gate, screen, lane, text) {
    const lanes = this.#road.links.filter(({ kind }) => kind !== "edge").map(({ line }) => line);
    const ends =
      lanes.find((line) => line[0] === gate)?.slice(0, 2) ?? lanes.find((line) => line.at(-1) === gate)?.slice(-2);
    if (!ends) return [0, 14];
    const [from, to] = ends.map(screen);
    const angle = Math.atan2(to.y - from.y, to.x - from.x) + (this.#road.drivesOn === "left" ? -1 : 1) * (Math.PI / 2);
    return [Math.cos(angle) * (lane / 2 + 3.4 * text.length + 4), Math.sin(angle) * (lane / 2 + 10)];
  }

  #drawCourse(pen, screen, { course, progress, limit, thing, yaw }, isChosen) {
    const { x, y } = course.points;
    const last = x.length - 1;
    const pointAt = (distance) => {
      const index = clamp(Math.floor(distance / course.step), 0, Math.max(last - 1, 0));
      const next = Math.min(index + 1, last);
      const share = clamp(
        (distance - index * course.step) / (Math.min(course.step, course.length - index * course.step) || 1),
        0,
        1,
      );
      const [dx, dy] = [x[next] - x[index], y[next] - y[index]];
      return {
        ...screen({ x: x[index] + share * dx, y: y[index] + share * dy }),
        angle: -(dx || dy ? Math.atan2(dy, dx) : yaw),
      };
    };
    const stretch = (until) => {
      const points = [pointAt(progress)];
      for (let n = Math.floor(progress / course.step) + 1; n <= last && n * course.step < until; n++)
        points.push(screen({ x: x[n], y: y[n] }));
      return [...points, pointAt(Math.max(until, progress))];
    };
    if (byId("show-authorities").checked || isChosen) {
      const [points, nose] = [stretch(Math.min(limit, course.finish)), (thing.length / 2) * this.view.scale];
      const { x: endX, y: endY, angle } = points.at(-1);
      const end = { x: endX + nose * Math.cos(angle), y: endY + nose * Math.sin(angle), angle };
      symbols.authority(pen, points, end, Math.max(thing.width * this.view.scale, 2));
    }
    if (byId("show-plans").checked || isChosen) symbols.plan(pen, stretch(course.finish), isChosen);
  }

  #drawOrders(pen, screen, scene, time, labels) {
    const lane = this.#road.lane * this.view.scale;
    const [radius, kerb, taken] = [clamp(lane / 3, 5, 11), this.#road.drivesOn === "left" ? -1 : 1, new Map()];
    const switched = (current(scene.lists.signals, time)?.[1] ?? []).map(([a, b, on]) => [a, b, "", on ? "green" : "red"]);
    for (const [from, to, , aspect] of [...switched, ...(current(scene.lists.lights, time)?.[1] ?? [])]) {
      const points = this.#road.line(from, to)?.map(screen);
      if (!points) continue;
      // A vehicle has passed a signal once its centre has passed the waypoint, so it stands level with that.
      const aside = kerb * (lane / 2 + radius * (1.1 + 2.3 * (taken.get(from) ?? 0)));
      taken.set(from, (taken.get(from) ?? 0) + 1);
      trace(pen, points);
      stroke(pen, colourOf(aspect), 2, ["red", "amber"].includes(aspect) ? [3, 3] : []);
      const at = along(points, 1e-6);
      labels.fit("sign", at.x - aside * Math.sin(at.angle), at.y + aside * Math.cos(at.angle)); // No name may hide it.
      placed(pen, at, () => {
        outline(pen, 0, 0, 0, aside);
        stroke(pen, colours.faint, 1);
        placed(pen, { x: 0, y: aside }, () => symbols.signal(pen, aspect, radius));
      });
    }
    for (const name of current(scene.lists.closures, time)?.[1] ?? []) {
      const waypoint = this.#road.waypoints.get(name);
      if (waypoint) placed(pen, screen(waypoint), () => symbols.closure(pen, clamp(lane / 2.5, 7, 16)));
    }
  }

  /** Those of a counterexample's tick. The ones at fault stay until its end. */
  #drawMoves(pen, screen, scene, time) {
    const [tick, moves = []] = current(scene.lists.moves, Math.min(time, scene.result.fault ?? time)) ?? [];
    for (const points of moves.map((arc) => this.#road.line(...arc)?.map(screen)).filter(Boolean))
      symbols.move(pen, points, tick === scene.result.fault);
  }

  #thingAt(point) {
    let [nearest, least] = [null, 10 / this.view.scale];
    for (const { x, y, yaw, thing } of this.#states) {
      const [dx, dy, cos, sin] = [point.x - x, point.y - y, Math.cos(yaw), Math.sin(yaw)];
      const gap = Math.max(
        Math.abs(dx * cos + dy * sin) - thing.length / 2,
        Math.abs(dy * cos - dx * sin) - thing.width / 2,
      );
      if (gap < least) [nearest, least] = [thing, gap];
    }
    return nearest;
  }

  #waypointAt({ x, y }) {
    let [nearest, least] = [null, 10 / this.view.scale];
    for (const waypoint of this.#road.waypoints.values()) {
      const gap = Math.hypot(waypoint.x - x, waypoint.y - y);
      if (gap < least) [nearest, least] = [waypoint, gap];
    }
    return nearest;
  }

  #listen(pick) {
    const [canvas, fingers] = [this.#canvas, new Map()];
    let travel = 0;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      travel = fingers.set(event.pointerId, event).size > 1 ? Infinity : 0;
    };
    canvas.onpointermove = (event) => {
      const [before, point, { origin, unit }] = [fingers.get(event.pointerId), this.#pointedAt(event), this.#road];
      const digits = Math.max(-Math.log10(unit) - 1, 0);
      const place = `${(point.x + origin.x).toFixed(digits)}, ${(point.y + origin.y).toFixed(digits)}`;
      byId("pointer").textContent = [this.#waypointAt(point)?.name, place].filter(Boolean).join(" · ");
      canvas.style.cursor = this.#thingAt(point) ? "pointer" : "";
      if (!before) return;
      const other = [...fingers.values()].find((each) => each !== before);
      const apart = (one, two) => Math.hypot(one.clientX - two.clientX, one.clientY - two.clientY);
      fingers.set(event.pointerId, event);
      if (other) this.zoom(apart(event, other) / (apart(before, other) || 1));
      else if ((travel += apart(event, before)) > 4)
        this.pan(before.clientX - event.clientX, before.clientY - event.clientY);
    };
    canvas.onpointerup = (event) => {
      if (fingers.delete(event.pointerId) && travel <= 4) pick(this.#thingAt(this.#pointedAt(event)));
    };
    canvas.onpointercancel = (event) => fingers.delete(event.pointerId);
    canvas.addEventListener(
      "wheel",
      (event) => {
        // The map fills the window, so it takes the wheel only once it has been clicked.
        if (document.activeElement !== canvas && !event.ctrlKey) return;
        event.preventDefault();
        this.zoom(Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -150, 150) / 400), this.#pointedAt(event));
      },
      { passive: false },
    );
  }
}
