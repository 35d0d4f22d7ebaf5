// Reads what page.py has packed. The scripts are joined into one module, in the order that page.py lists them.
//
// Each line is [kind, value]. `road` and `rule` hold for the whole page, and the others belong to the last `scene`:
//   thing                    a vehicle, person or obstacle, with its track and the changes of its why, course, plan and agent,
//                            and its losses: [cause, seconds, when that first held]
//   signals, closures, tick  [time, what holds from then on]
//   lights                   the same: [from, to, group, aspect] for each group of traffic lights at each of its stop lines
//   moves                    the same, for the arcs that are driven in a tick of a counterexample
//   event                    [time, vehicle, event, reason]
//   arrival                  [vehicle, time, delay]
//   unfinished               the same for a vehicle that did not arrive, with what it had lost by then
//   result                   how the scene ended
// Lengths are whole numbers of road.unit, and a series of them holds each as the difference from the one before.

const AFTERMATH = 6; // s after a wait, for which it may be what makes the next one wait

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Strings among the children become text, and never markup. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== "" && child != null));
  return made;
}

const link = (text, onclick) => element("button", { type: "button", className: "link", onclick }, text);

/** A long text shows its beginning, and the rest on demand. */
const folded = (text) => (text.length <= 60 ? text : element("details", {}, element("summary", {}, text)));

/** The index of the last of a rising series that is no more than the value, or -1. */
function lastUpTo(count, at, value) {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (at(middle) <= value + 1e-6) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** Of a list of [time, ...], the one that holds at a time. */
const current = (changes = [], time) => changes[lastUpTo(changes.length, (index) => changes[index][0], time)];

function summed(differences, unit, origin = 0) {
  let sum = 0;
  return Float64Array.from(differences, (difference) => (sum += difference) * unit - origin);
}

function bounds(points) {
  const box = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity };
  for (const { x, y } of points) {
    [box.left, box.right] = [Math.min(box.left, x), Math.max(box.right, x)];
    [box.bottom, box.top] = [Math.min(box.bottom, y), Math.max(box.top, y)];
  }
  return box;
}

class Road {
  constructor(packed) {
    const { unit, angle, lane, drivesOn } = packed;
    Object.assign(this, { unit, angle, lane, drivesOn });
    // A canvas works in single precision, which the coordinates of a real map are too large for.
    this.origin = { x: packed.waypoints[0][1] * unit, y: packed.waypoints[0][2] * unit };
    const point = (x, y) => ({ x: x * unit - this.origin.x, y: y * unit - this.origin.y });
    const listed = packed.waypoints.map(([name, x, y]) => ({ name, ...point(x, y) }));
    this.waypoints = new Map(listed.map((each) => [each.name, each]));
    this.links = packed.links.map(([kind, from, to, between]) => {
      const points = Array.from({ length: between.length / 2 }, (_, n) => point(between[2 * n], between[2 * n + 1]));
      return { kind, line: [listed[from], ...points, listed[to]] };
    });
    this.lanes = new Set(
      this.links.filter(({ kind }) => kind !== "edge").map(({ line }) => `${line[0].name}\n${line.at(-1).name}`),
    );
    this.lines = new Map(this.links.map(({ line }) => [`${line[0].name}\n${line.at(-1).name}`, line]));
    this.entries = packed.entries.map((index) => listed[index]);
    this.exits = packed.exits.map((index) => listed[index]);
    this.yields = packed.yields;
    this.crossings = packed.crossings.map(([x, y, toX, toY, width]) => ({
      line: [point(x, y), point(toX, toY)],
      width: width * packed.unit,
    }));
    this.box = bounds(this.links.flatMap((each) => each.line).concat(listed));
  }

  isLane(from, to) {
    return this.lanes.has(`${from}\n${to}`);
  }

  line(from, to) {
    return this.lines.get(`${from}\n${to}`) ?? this.lines.get(`${to}\n${from}`)?.toReversed();
  }
}

class Thing {
  #packed;
  #road;
  #track;

  constructor({ track, ...rest }, road) {
    Object.assign(this, { why: [] }, rest);
    [this.#packed, this.#road] = [track, road];
    this.first = track.time[0] / 1000;
    this.last = track.time.reduce((sum, each) => sum + each) / 1000;
    /** It may have had to wait for room to appear. */
    this.due = Math.min(this.why[0]?.[0] ?? Infinity, this.first);
  }

  /** Unpacked only once it is needed, which keeps a long run quick to open. */
  get track() {
    if (!this.#track) {
      const [packed, { unit, angle, origin }] = [this.#packed, this.#road];
      const [x, y] = [summed(packed.x, unit, origin.x), summed(packed.y, unit, origin.y)];
      let sum = 0;
      const driven = x.map((_, n) => (sum += n && Math.hypot(x[n] - x[n - 1], y[n] - y[n - 1])));
      this.#track = { time: summed(packed.time, 0.001), yaw: summed(packed.yaw, angle), x, y, driven };
      for (const name of ["speed", "progress", "limit"]) this.#track[name] = summed(packed[name], unit);
    }
    return this.#track;
  }

  isThere(time) {
    return this.first <= time + 1e-6 && time <= this.last + 1e-6;
  }

  at(time) {
    const track = this.track;
    const index = Math.max(
      lastUpTo(track.time.length, (n) => track.time[n], time),
      0,
    );
    const next = Math.min(index + 1, track.time.length - 1);
    const share = next > index ? clamp((time - track.time[index]) / (track.time[next] - track.time[index]), 0, 1) : 0;
    const state = { thing: this };
    // Distances along one course say nothing of those along the next.
    const course = current(this.course, time);
    const carriesOn =
      course === current(this.course, track.time[next]) && Math.min(track.limit[index], track.limit[next]) >= 0;
    for (const name of ["x", "y", "yaw", "speed", "driven", "progress", "limit"]) {
      const holds = !carriesOn && (name === "progress" || name === "limit");
      state[name] = track[name][index] + (holds ? 0 : share * (track[name][next] - track[name][index]));
    }
    const [, level = "", actions = []] = current(this.agent, time) ?? [];
    const why = current(this.why, time);
    const line = course && state.limit >= 0 ? this.#unpacked(course[1]) : null;
    return Object.assign(state, { level, actions, why, brief: why?.[1] ?? "", other: why?.[3] ?? "", course: line });
  }

  /** The stretches of time for which it was held. What only flickers is left out. */
  get waits() {
    const found = [];
    this.why.forEach(([from, brief], index) => {
      const until = this.why[index + 1]?.[0] ?? this.last;
      const before = found.at(-1);
      if (brief && before?.brief === brief && from - before.until < 0.5) before.until = until;
      else if (brief) found.push({ from, until, brief });
    });
    return found.filter((each) => each.until - each.from >= 0.5);
  }

  /** What holds it at a time, or else what last did if it is still getting over that. */
  causeAt(time) {
    for (let n = lastUpTo(this.why.length, (index) => this.why[index][0], time); n >= 0; n--) {
      const [from, brief, , other] = this.why[n];
      const until = this.why[n + 1]?.[0] ?? this.last + 0.01;
      if (until < time - AFTERMATH) break;
      if (brief && (other || until - from >= 0.5)) return { brief, other, time: until > time ? time : until - 0.1 };
    }
    return null;
  }

  /** Its losses, with a last one for what they leave of its delay. */
  account(delay) {
    if (!this.losses) return []; // as in a page that was made from tracks alone
    const rest = delay - this.losses.reduce((sum, [, seconds]) => sum + seconds, 0);
    const way = `a ${rest > 0 ? "slower" : "quicker"} way than it would take alone`;
    const cause = this.role === "human" ? "its human driver, who gives no reasons" : way;
    return Math.abs(rest) >= 0.3 ? [...this.losses, [cause, rest, this.first]] : [...this.losses];
  }

  #unpacked(course) {
    const { unit, origin } = this.#road;
    course.points ??= { x: summed(course.x, unit, origin.x), y: summed(course.y, unit, origin.y) };
    return course;
  }
}

class Scene {
  things = [];
  named = new Map();
  lists = { event: [], arrival: [], unfinished: [], signals: [], lights: [], closures: [], tick: [], moves: [] };
  result = { end: 0 };
  collisions = [];

  constructor(packed) {
    Object.assign(this, packed);
  }

  add(kind, value, road) {
    if (kind === "thing") {
      const thing = new Thing(value, road);
      this.things.push(thing);
      this.named.set(thing.name, [...(this.named.get(thing.name) ?? []), thing]);
    } else if (kind === "result") {
      this.result = value;
      this.things.sort((a, b) => a.first - b.first || a.name.localeCompare(b.name, "en", { numeric: true }));
      this.lists.event.sort((a, b) => a[0] - b[0]);
      this.collisions = this.lists.event.filter((each) => each[2] === "collision");
    } else this.lists[kind].push(value);
  }

  /** One that is lost from sight and seen again is several things of one name. */
  find(name, time) {
    const things = this.named.get(name);
    return things?.findLast((each) => each.first <= time + 1e-6) ?? things?.[0];
  }

  statesAt(time) {
    return this.things.filter((thing) => thing.isThere(time)).map((thing) => thing.at(time));
  }

  delayOf(name) {
    return [...this.lists.arrival, ...this.lists.unfinished].find((each) => each[0] === name)?.[2];
  }

  /** Whom a thing waits for, whom that waits or has just waited for, and so on. It is a circle if all wait now. */
  chain(thing, time) {
    const links = [];
    for (let [next, when] = [thing, time]; next;) {
      const cause = next.causeAt(when);
      links.push({ thing: next, time: cause?.time ?? clamp(when, next.first, next.last), brief: cause?.brief ?? "" });
      [next, when] = [cause?.other && this.find(cause.other, cause.time), cause?.time];
      const again = links.findIndex((each) => each.thing === next);
      if (again >= 0) return { links, circle: when === time ? links.slice(again) : null };
    }
    return { links, circle: null };
  }

  tell(time) {
    return this.unit === "tick" ? `tick ${+time.toFixed(1)}` : `${time.toFixed(1)} s`;
  }
}

const parsed = (text) =>
  text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));

async function packedLines() {
  const text = atob(byId("data").textContent);
  const bytes = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
  return parsed(await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text());
}

/** `road` is that of an earlier page of the same run, if there was one. */
function pageOf(lines, road = null) {
  const page = { road, rules: [], scenes: [] };
  for (const [kind, value] of lines) {
    if (kind === "road") page.road ??= new Road(value);
    else if (kind === "rule") page.rules.push(value);
    else if (kind === "scene") page.scenes.push(new Scene(value));
    else page.scenes.at(-1).add(kind, value, page.road);
  }
  return page;
}
