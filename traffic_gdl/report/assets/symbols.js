// How each thing looks, on the map and in the legend. No two differ by colour alone. All sizes here are in pixels.

const colours = {};

function readColours() {
  const style = getComputedStyle(document.documentElement);
  const names = "paper ink faint line ground lane marking car held plan authority chosen red orange yellow";
  for (const name of names.split(" ")) colours[name] = style.getPropertyValue(`--${name}`).trim();
}

const colourOf = (aspect) => ({ red: colours.red, amber: colours.orange })[aspect] ?? colours.authority;

/** A cleared context that counts in CSS pixels and is sharp on any screen. */
function blank(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const [across, down] = [width, height].map((size) => Math.max(Math.round(size * devicePixelRatio), 1));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { lineJoin: "round", textBaseline: "middle" });
}

function trace(pen, points) {
  pen.beginPath();
  for (const { x, y } of points) pen.lineTo(x, y);
}

function stroke(pen, colour, width, dashes = []) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

function fill(pen, colour) {
  Object.assign(pen, { fillStyle: colour }).fill();
}

function outline(pen, ...coordinates) {
  pen.beginPath();
  for (let n = 0; n < coordinates.length; n += 2) pen.lineTo(coordinates[n], coordinates[n + 1]);
}

function write(pen, text, x, y, { colour = colours.ink, font = "12px", align = "center", halo } = {}) {
  Object.assign(pen, { font: `${font} system-ui, sans-serif`, textAlign: align, fillStyle: colour });
  if (halo) Object.assign(pen, { strokeStyle: halo, lineWidth: 5 }).strokeText(text, x, y);
  pen.fillText(text, x, y);
}

/** Draws with the origin at a place, turned by an angle. */
function placed(pen, { x, y, angle = 0 }, draw) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(angle);
  draw();
  pen.restore();
}

const LEVELS = {
  yellow: { corners: 3, letter: "Y", meaning: "an obstacle that it can avoid" },
  orange: { corners: 4, letter: "O", meaning: "a harsh environment" },
  red: { corners: 8, letter: "R", meaning: "an obstacle that it cannot avoid, or lost sensors" },
};

// A cross, an H and a pause sign, as bars of left, top, width and height.
// prettier-ignore
const ROOF_SIGNS = {
  emergency: [[-1.2, -0.35, 2.4, 0.7], [-0.35, -1.2, 0.7, 2.4]],
  human: [[-1, -1, 0.5, 2], [0.5, -1, 0.5, 2], [-1, -0.25, 2, 0.5]],
  held: [[-0.9, -1, 0.6, 2], [0.3, -1, 0.6, 2]],
};

const symbols = {
  body(pen, length, width, { role = "car", held = false } = {}) {
    const [x, y] = [length / 2, width / 2];
    pen.beginPath();
    if (role === "pedestrian") {
      pen.arc(0, 0, Math.max(y, 3), 0, 2 * Math.PI);
      fill(pen, colours.orange);
      return stroke(pen, colours.ink, 1);
    }
    pen.roundRect(-x, -y, length, width, role === "obstacle" ? 0 : width / 6);
    const colour = { car: colours.car, emergency: colours.red, human: colours.held, obstacle: colours.orange }[role];
    fill(pen, held ? colours.paper : colour);
    stroke(pen, held ? colour : colours.ink, held ? clamp(width / 6, 1, 2.5) : clamp(width / 16, 0.3, 1));
    const [mark, size] = [held ? colour : colours.paper, width * 0.26];
    if (role === "obstacle") {
      outline(pen, -x, -y, x, y, x, -y, -x, y);
      return stroke(pen, colours.ink, 1);
    }
    outline(pen, x - 2 * size, -size * 1.2, x - size * 0.5, 0, x - 2 * size, size * 1.2);
    fill(pen, mark);
    pen.fillStyle = mark;
    const bar = (left, top, across, down) => pen.fillRect(-x / 3 + left * size, top * size, across * size, down * size);
    for (const each of ROOF_SIGNS[role] ?? (held ? ROOF_SIGNS.held : [])) bar(...each);
  },

  crossing(pen, width, stripe) {
    pen.save();
    Object.assign(pen, { lineCap: "butt", lineWidth: width, strokeStyle: colours.marking });
    pen.setLineDash([stripe, stripe]);
    pen.stroke();
    pen.restore();
  },

  level(pen, name) {
    const { corners, letter } = LEVELS[name];
    const [radius, turn] = [corners === 3 ? 11 : 9.5, corners === 8 ? 0.5 : 0];
    const angles = Array.from({ length: corners }, (_, n) => ((n + turn) / corners) * 2 * Math.PI);
    trace(
      pen,
      angles.map((angle) => ({ x: radius * Math.sin(angle), y: -radius * Math.cos(angle) })),
    );
    pen.closePath();
    fill(pen, colours[name]);
    stroke(pen, colours.ink, 1);
    write(pen, letter, 0, 0.5, { colour: name === "red" ? colours.paper : "#000", font: "bold 10px" });
  },

  /** Facing along its arc. */
  signal(pen, aspect, radius = 8) {
    const [colour, isGoing, isHollow] = [colourOf(aspect), !["red", "amber"].includes(aspect), aspect === "give_way"];
    pen.beginPath();
    if (isGoing) pen.arc(0, 0, radius, 0, 2 * Math.PI);
    else if (aspect === "red") pen.rect(-radius, -radius, 2 * radius, 2 * radius);
    else outline(pen, -1.2 * radius, 0, 0, 1.2 * radius, 1.2 * radius, 0, 0, -1.2 * radius, -1.2 * radius, 0);
    fill(pen, isHollow ? colours.paper : colour);
    stroke(pen, isHollow ? colour : colours.paper, isHollow ? 2 : 1);
    if (isGoing) outline(pen, -radius / 4, -radius / 2, radius / 3, 0, -radius / 4, radius / 2);
    else outline(pen, 0, -radius * 0.7, 0, radius * 0.7);
    stroke(pen, isHollow ? colour : colours.paper, radius / 3);
  },

  closure(pen, radius = 9) {
    pen.beginPath();
    pen.arc(0, 0, radius, 0, 2 * Math.PI);
    fill(pen, colours.paper);
    for (const side of [-0.7, 0.7]) {
      pen.moveTo(-0.7 * radius, side * radius);
      pen.lineTo(0.7 * radius, -side * radius);
    }
    stroke(pen, colours.red, radius / 4);
  },

  collision(pen) {
    const spike = (_, n) => [Math.sin, Math.cos].map((part) => (n % 2 ? 4 : 11) * part((n * Math.PI) / 8));
    outline(pen, ...Array.from({ length: 17 }, spike).flat());
    fill(pen, colours.yellow);
    stroke(pen, colours.red, 1.5);
  },

  giveWay(pen, size = 6) {
    outline(pen, size / 2, -size, size / 2, size, -size, 0);
    pen.closePath();
    fill(pen, colours.paper);
    stroke(pen, colours.red, size / 4);
  },

  arc(pen, points) {
    trace(pen, points);
    stroke(pen, colours.lane, 12);
    outline(pen, -2, -4, 2, 0, -2, 4);
    stroke(pen, colours.marking, 1.25);
  },

  gate(pen, isEntry) {
    pen.beginPath();
    if (isEntry) pen.arc(0, 0, 5, 0, 2 * Math.PI);
    else pen.rect(-4.5, -4.5, 9, 9);
    fill(pen, colours.paper);
    stroke(pen, colours.faint, 1.5);
  },

  plan(pen, points, isChosen = false) {
    // From its end, so that the dashes stay put as the vehicle drives.
    trace(pen, points.toReversed());
    pen.globalAlpha = isChosen ? 1 : 0.55;
    stroke(pen, isChosen ? colours.chosen : colours.plan, isChosen ? 2.5 : 1.25, [6, 5]);
    pen.globalAlpha = 1;
  },

  /** `end` is where the front of the vehicle may come to. */
  authority(pen, points, end, width) {
    trace(pen, [...points, end]);
    pen.globalAlpha = 0.33;
    stroke(pen, colours.authority, width);
    pen.globalAlpha = 1;
    placed(pen, end, () => {
      outline(pen, 0, -width * 0.7, 0, width * 0.7);
      stroke(pen, colours.authority, clamp(width / 5, 1.5, 4));
    });
  },

  waitsFor(pen, from, to) {
    trace(pen, [from, to]);
    stroke(pen, colours.chosen, 2, [2, 3]);
    placed(pen, { ...to, angle: Math.atan2(to.y - from.y, to.x - from.x) }, () => {
      outline(pen, -9, -5, 0, 0, -9, 5);
      fill(pen, colours.chosen);
    });
  },

  /** It keeps to the right, so that two that swap places both show. */
  move(pen, points, isAtFault) {
    const [before, end] = points.slice(-2);
    const [angle, colour] = [Math.atan2(end.y - before.y, end.x - before.x), isAtFault ? colours.red : colours.plan];
    placed(pen, { x: -5 * Math.sin(angle), y: 5 * Math.cos(angle) }, () => {
      trace(pen, points);
      stroke(pen, colour, isAtFault ? 3.5 : 1.5);
      placed(pen, { ...end, angle }, () => {
        outline(pen, -9, -6, 3, 0, -9, 6);
        fill(pen, colour);
      });
    });
  },

  link(pen, kind) {
    pen.globalAlpha = 0.6;
    stroke(pen, colours.marking, 1, kind === "change" ? [8, 3] : [1, 4]);
    pen.globalAlpha = 1;
  },
};

/** Only for what the page has. */
function drawLegend(road, scene) {
  const has = (test) => scene.things.some(test);
  const [from, to] = [
    { x: -13, y: 0 },
    { x: 13, y: 0 },
  ];
  const role = (name, text) => [
    has((each) => each.role === name),
    text,
    (pen) => symbols.body(pen, name === "obstacle" ? 12 : 26, 12, { role: name }),
  ];
  const drawLink = (kind) => (pen) => {
    trace(pen, [from, to]);
    symbols.link(pen, kind);
  };
  const isDriven = has((each) => each.course);
  const signals = scene.lists.signals.some(([, each]) => each.length);
  const light = (aspect, text) => [
    scene.lists.lights.some(([, shown]) => shown.some((each) => each[3] === aspect)),
    text,
    (pen) => symbols.signal(pen, aspect),
  ];
  const hasFault = current(scene.lists.moves, scene.result.fault ?? -1)?.[1].length;
  const entries = [
    role("car", "vehicle"),
    [isDriven, "held: waiting, or kept slow", (pen) => symbols.body(pen, 26, 12, { held: true })],
    role("emergency", "emergency vehicle"),
    role("human", "no radio"),
    role("pedestrian", "pedestrian"),
    role("obstacle", "obstacle"),
    [isDriven, "plan", (pen) => symbols.plan(pen, [from, to])],
    [isDriven, "authority: the space that it may drive in", (pen) => symbols.authority(pen, [from], to, 10)],
    [isDriven, "waits for", (pen) => symbols.waitsFor(pen, from, to)],
    ...Object.keys(LEVELS).map((name) => [
      has((each) => each.agent?.some(([, level]) => level === name)),
      `${name}: ${LEVELS[name].meaning}`,
      (pen) => symbols.level(pen, name),
    ]),
    [
      scene.lists.moves.length,
      "move",
      (pen) => placed(pen, { x: 0, y: -5 }, () => symbols.move(pen, [from, to], false)),
    ],
    [
      hasFault,
      "move in the tick at fault",
      (pen) => placed(pen, { x: 0, y: -5 }, () => symbols.move(pen, [from, to], true)),
    ],
    [true, "arc: a one-way move between two waypoints", (pen) => symbols.arc(pen, [from, to])],
    [signals, "green: the arc from here is open", (pen) => symbols.signal(pen, "green")],
    [signals, "red: it is closed", (pen) => symbols.signal(pen, "red")],
    light("green", "green light"),
    light("give_way", "green light, giving way"),
    light("amber", "amber light"),
    light("red", "red light"),
    [scene.lists.closures.some(([, each]) => each.length), "closure", (pen) => symbols.closure(pen)],
    [scene.collisions.length, "collision", symbols.collision],
    [road.yields.length, "gives way", (pen) => symbols.giveWay(pen)],
    [road.entries.length, "entry", (pen) => symbols.gate(pen, true)],
    [road.exits.length, "exit", (pen) => symbols.gate(pen, false)],
    [road.links.some((each) => each.kind === "change"), "lane change", drawLink("change")],
    [road.links.some((each) => each.kind === "edge"), "link that is no lane, unless it is opened", drawLink("edge")],
  ];
  const items = entries
    .filter(([isThere]) => isThere)
    .map(([, text, draw]) => {
      const canvas = element("canvas", { ariaHidden: "true" });
      const pen = blank(canvas, 30, 22);
      placed(pen, { x: 15, y: 12 }, () => draw(pen));
      return element("li", {}, canvas, text);
    });
  byId("legend").replaceChildren(...items);
}
