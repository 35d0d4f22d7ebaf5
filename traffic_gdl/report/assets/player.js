// The clock, the choice of a vehicle, and the controls for both.

const ADDRESS_EVERY = 400; // ms; Safari allows no more than 100 changes in 30 s
const LIVE_LAG = 1.5; // s by which a live page may fall behind before it jumps
const LIVE = "This is live. Pause or go back to look into something, and play on to catch up.";
const OVER = "The run has ended, or its node has. The whole page is report.html in its folder.";
const plain = (name) => name.toLowerCase().replaceAll(/\s/g, "");

class Player {
  #page;
  #scene;
  #time = 0;
  #chosen = null;
  #playedAt = null;
  #isDue = false;
  #addressedAt = 0;
  #isLive = false;

  constructor(page) {
    this.#page = page;
    const [changed, go] = [() => this.#changed(), (time, thing) => this.#go(time, thing)];
    const visit = (time, thing) => {
      go(time, thing);
      byId("stage").scrollIntoView({ block: "nearest" });
    };
    this.map = new RoadMap(page.road, changed, (thing) => this.#choose(thing));
    this.diagram = new Diagram(changed, visit);
    this.panel = new Panel(page, go);
    this.tables = new Tables(visit, () => this.#time);
    this.#listen();
    this.#show(page.scenes[0] ?? new Scene({}));
    this.#setTheme(matchMedia("(prefers-color-scheme: dark)").matches);
    this.#readAddress();
  }

  /** Takes on the newest lines of a run that goes on, unless the user is looking at an earlier moment. */
  keepUp(lines) {
    const [wasLive, { end }] = [this.#isLive, this.#scene.result];
    if (wasLive && (this.#playedAt === null || this.#time < end - 2 * LIVE_LAG)) return;
    const [time, name] = [this.#time, this.#chosen?.name];
    Object.assign(this.#page, pageOf(lines, this.#page.road));
    const [scene] = this.#page.scenes;
    scene.result.note = LIVE;
    this.#show(scene);
    this.#isLive = true;
    this.#seek(Math.max(time, scene.result.end - LIVE_LAG));
    this.#chosen = scene.find(name, this.#time) ?? null;
    if (!wasLive) this.#play(true);
  }

  stopKeepingUp() {
    if (this.#isLive) byId("note").textContent = OVER;
    this.#isLive = false;
  }

  #show(scene) {
    const { road, scenes } = this.#page;
    [this.#scene, this.#time, this.#chosen] = [scene, 0, null];
    document.body.classList.toggle("is-unplayed", !scene.unit);
    document.body.classList.toggle("is-undriven", scene.unit !== "s");
    const { note, fault } = scene.result;
    const toFault = fault == null ? [] : [" ", link(`Show ${scene.tell(fault)}`, () => this.#go(fault))];
    Object.assign(byId("note"), { hidden: !note }).replaceChildren(note ?? "", ...toFault);
    byId("scene-choice").hidden = scene.unit !== "tick";
    byId("scene").replaceChildren(...scenes.map((each, n) => new Option(each.name, n, false, each === scene)));
    byId("scrubber").max = scene.result.end;
    byId("names").replaceChildren(
      ...[...scene.named.keys(), ...road.waypoints.keys()].map((name) => new Option("", name)),
    );
    const arcs = road.links.filter((each) => each.kind !== "edge").length;
    const listed = (title, waypoints) => [
      element("h3", {}, title),
      ...waypoints.flatMap((each) => [link(each.name, () => this.#mark(each)), " "]),
    ];
    const inventory = [
      `${counted(road.waypoints.size, "waypoint")}, ${counted(arcs, "arc")}`,
      ...listed("Entries", road.entries),
      ...listed("Exits", road.exits),
    ];
    Object.assign(byId("inventory"), { hidden: Boolean(scene.unit) }).replaceChildren(...inventory);
    this.diagram.show(scene);
    this.tables.show(scene);
    readColours();
    drawLegend(road, scene);
    this.#changed();
  }

  #setTheme(isDark) {
    document.documentElement.dataset.theme = isDark ? "dark" : "light";
    readColours();
    drawLegend(this.#page.road, this.#scene);
    this.#changed();
  }

  #changed() {
    if (!this.#isDue) requestAnimationFrame((now) => this.#draw(now));
    this.#isDue = true;
  }

  #draw(now) {
    const scene = this.#scene;
    this.#isDue = false;
    if (this.#playedAt !== null) {
      // A tab that has been hidden carries on from where it was.
      this.#seek(this.#time + clamp((now - this.#playedAt) / 1000, 0, 0.25) * byId("speed").value);
      this.#playedAt = now;
      if (this.#time >= scene.result.end && !this.#isLive) this.#play(false);
      else if (now - this.#addressedAt > ADDRESS_EVERY) this.#writeAddress();
    }
    const [time, chosen, states] = [this.#time, this.#chosen, scene.statesAt(this.#time)];
    const tick = current(scene.lists.tick, time)?.[1];
    byId("scrubber").value = time;
    byId("scrubber").ariaValueText = scene.tell(time);
    setText(byId("clock"), scene.tell(time) + (tick === undefined ? "" : ` · tick ${tick}`));
    this.map.draw(scene, time, states, chosen);
    this.panel.draw(scene, time, states, chosen);
    this.diagram.draw(scene, time, chosen, scene.find(states.find((state) => state.thing === chosen)?.other, time));
  }

  #seek(time) {
    this.#time = clamp(time, 0, this.#scene.result.end);
    this.#changed();
  }

  #play(isPlaying) {
    if (isPlaying && !this.#isLive && this.#time >= this.#scene.result.end) this.#time = 0;
    this.#playedAt = isPlaying ? performance.now() : null;
    byId("play").textContent = isPlaying ? "Pause" : "Play";
    // What changes many times a second is no use read aloud.
    byId("answer").ariaLive = isPlaying ? "off" : "polite";
    this.#writeAddress();
    this.#changed();
  }

  #choose(thing) {
    this.#chosen = thing;
    this.#writeAddress();
    this.#changed();
  }

  /** To a time, a thing or its name, or both. */
  #go(time, wanted) {
    if (time != null) {
      this.#seek(time);
      this.#play(false);
    }
    const thing = typeof wanted === "string" ? this.#scene.find(wanted, this.#time) : wanted;
    if (thing) this.#choose(thing);
    if (thing?.isThere(this.#time)) this.map.reveal(thing.at(this.#time));
  }

  #mark(waypoint) {
    this.map.marked = waypoint;
    this.map.reveal(waypoint);
    this.#changed();
  }

  /** The very name comes first, then one that differs in case or spaces, and then one that holds it. */
  #find(text) {
    const [names, wanted] = [[...this.#scene.named.keys(), ...this.#page.road.waypoints.keys()], plain(text)];
    const tests = [(each) => each === text, (each) => plain(each) === wanted, (each) => plain(each).includes(wanted)];
    const name = wanted && tests.map((test) => names.find(test)).find(Boolean);
    const [thing, waypoint] = [this.#scene.find(name, this.#time), this.#page.road.waypoints.get(name)];
    if (thing) this.#go(thing.isThere(this.#time) ? null : thing.first, thing);
    else if (waypoint) this.#mark(waypoint);
    else byId("find").setCustomValidity("No vehicle or waypoint has this name.");
    if (byId("find").reportValidity()) byId("map").focus();
  }

  #cycle(step) {
    const states = this.#scene.statesAt(this.#time);
    const turn = step > 0 ? states : states.toReversed();
    const after = turn.findIndex((state) => state.thing === this.#chosen) + 1;
    const next = turn[after % turn.length];
    if (next) this.#go(null, next.thing);
  }

  /** Through the waits in the order in which they begin, and round again. It starts with one that is going on. */
  #nextWaiting() {
    const time = this.#time + 1e-6;
    const waits = this.#scene.things.flatMap((thing) => thing.waits.map((wait) => ({ ...wait, thing })));
    waits.sort((a, b) => a.from - b.from);
    const own = waits.findLastIndex(({ thing, from, until }) => thing === this.#chosen && from <= time && time < until);
    const next = waits.slice(own + 1).find(({ until }) => until > time) ?? waits[0];
    if (next) this.#go(next.from <= time && time < next.until && own < 0 ? null : next.from, next.thing);
  }

  /** So that a link leads to this moment and this vehicle. */
  #writeAddress() {
    this.#addressedAt = performance.now();
    const parts = new URLSearchParams({
      ...(this.#scene.unit === "tick" && { property: this.#scene.name }),
      t: +this.#time.toFixed(3),
      ...(this.#chosen && { vehicle: this.#chosen.name }),
    });
    try {
      history.replaceState(null, "", `#${parts}`);
    } catch {
      // Some browsers allow only so many changes a minute, and the next one will do.
    }
  }

  #readAddress() {
    const parts = new URLSearchParams(location.hash.slice(1));
    const scene = this.#page.scenes.find((each) => each.name === parts.get("property"));
    if (scene && scene !== this.#scene) this.#show(scene);
    if (parts.has("t") || parts.has("vehicle")) this.#go(+parts.get("t") || 0, parts.get("vehicle"));
  }

  #listen() {
    const { map } = this;
    const toggle = () => this.#play(this.#playedAt === null);
    const skip = (seconds, ticks) => () => this.#go(this.#time + (this.#scene.unit === "s" ? seconds : ticks));
    const clicks = {
      play: toggle,
      "zoom-in": () => map.zoom(1.5),
      "zoom-out": () => map.zoom(1 / 1.5),
      fit: () => {
        byId("follow").checked = false;
        map.view = null;
      },
      theme: () => this.#setTheme(document.documentElement.dataset.theme !== "dark"),
    };
    for (const [id, action] of Object.entries(clicks)) byId(id).onclick = action;
    byId("layers").onchange = () => this.#changed();
    byId("scrubber").oninput = ({ target }) => this.#seek(+target.value);
    byId("scrubber").onchange = () => this.#writeAddress();
    byId("scene").onchange = ({ target }) => {
      this.#show(this.#page.scenes[target.value]);
      this.#play(false);
    };
    byId("find").oninput = ({ target }) => target.setCustomValidity("");
    byId("finder").onsubmit = (event) => {
      event.preventDefault();
      this.#find(byId("find").value);
    };
    matchMedia("(prefers-color-scheme: dark)").onchange = ({ matches }) => this.#setTheme(matches);
    addEventListener("hashchange", () => this.#readAddress());
    const anywhere = {
      " ": toggle,
      ",": skip(-0.2, -1),
      ".": skip(0.2, 1),
      j: skip(-10, -5),
      l: skip(10, 5),
      n: () => this.#cycle(1),
      p: () => this.#cycle(-1),
      w: () => this.#nextWaiting(),
      o: () => byId("other")?.click(),
      f: () => byId("follow").click(),
      escape: () => this.#choose(null),
      "+": clicks["zoom-in"],
      "=": clicks["zoom-in"],
      "-": clicks["zoom-out"],
      0: clicks.fit,
    };
    const within = {
      map: {
        arrowleft: () => map.pan(-60, 0),
        arrowright: () => map.pan(60, 0),
        arrowup: () => map.pan(0, -60),
        arrowdown: () => map.pan(0, 60),
      },
      scrubber: { arrowleft: skip(-1, -1), arrowright: skip(1, 1) },
    };
    // Space works a control only for someone who has come to it by Tab.
    let hasTabbed = false;
    addEventListener("pointerdown", () => (hasTabbed = false));
    addEventListener("keydown", (event) => {
      const [key, { target }] = [event.key?.toLowerCase(), event];
      const [isText, isControl] = ["#find, #event-text", "button, select, summary, [type=checkbox]"].map((each) =>
        target.matches(each),
      );
      hasTabbed ||= key === "tab";
      if ((key === "escape" && isText) || (key === " " && isControl && !hasTabbed)) target.blur();
      const isTaken = isText || (key === " " && isControl && hasTabbed);
      const action = within[target.id]?.[key] ?? anywhere[key];
      if (!action || isTaken || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      action();
    });
  }
}

try {
  let player;
  for await (const lines of byId("data").textContent ? [packedLines()] : liveLines()) {
    document.querySelector("main").hidden = false;
    player ??= new Player(pageOf(lines));
    if (!byId("data").textContent) player.keepUp(lines);
  }
  player?.stopKeepingUp();
} catch (error) {
  byId("note").hidden = false;
  byId("note").textContent = `This page cannot be shown. It may be damaged, or the browser older than 2023. (${error})`;
  throw error;
}
