// Beside the map: why the chosen vehicle waits, and who is on the road.

const UNEXPLAINED = {
  obstacle: "An obstacle, which only sensors know of.",
  pedestrian: "A person on foot, whom only sensors know of.",
};
const KINDS = { emergency: "An emergency vehicle", human: "A human's vehicle, with no radio" };

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function setFacts(list, all) {
  const facts = all.filter(([, value]) => value);
  if (facts.flat().join("") === list.textContent) return;
  list.replaceChildren(
    ...facts.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, folded(value))]),
  );
}

class Panel {
  #road;
  #rules;
  #go;
  #answered = [];
  #chained = "";
  #links = [];
  #rows = new Map();

  constructor({ road, rules }, go) {
    [this.#road, this.#rules, this.#go] = [road, rules, go];
  }

  draw(scene, time, states, chosen) {
    const own = states.find((state) => state.thing === chosen);
    const why = own ? own.why : chosen && time < chosen.first && current(chosen.why, time);
    const wanted = [scene, chosen, why || (chosen && time < chosen.first)];
    // Only what has changed is replaced, so that a link keeps the focus and a screen reader is not flooded.
    if (wanted.some((each, n) => each !== this.#answered[n]))
      byId("answer").replaceChildren(...this.#answer(scene, time, chosen, own, why));
    this.#drawChain(scene, why?.[1] ? scene.chain(chosen, time) : null);
    this.#drawSignals(scene, time);
    if (chosen !== this.#answered[1]) byId("history").replaceChildren(...(chosen ? this.#history(scene, chosen) : []));
    this.#answered = wanted;
    setFacts(byId("facts"), own && scene.unit === "s" ? this.#facts(own) : []);
    setFacts(byId("plan"), [["Plan", own && current(chosen.plan, time)?.[1]]]);
    this.#list(
      states.filter((state) => !(state.thing.role in UNEXPLAINED)),
      chosen,
    );
  }

  #drawChain(scene, chain) {
    const { links = [], circle } = chain ?? {};
    const shown = JSON.stringify([links.map(({ thing }) => thing.name), links.at(-1)?.brief, Boolean(circle)]);
    this.#links = links;
    if (shown === this.#chained) return;
    this.#chained = shown;
    const named = ({ thing }) =>
      link(thing.name, () => this.#go(this.#links.find((e) => e.thing === thing).time, thing));
    const joined = (all) => all.flatMap((each, n) => [n ? " → " : "", named(each)]);
    const last = links.at(-1);
    const state = { obstacle: "an obstacle", pedestrian: "a pedestrian" }[last?.thing.role] ?? last?.brief;
    const parts = circle
      ? ["A circle of waits: ", ...joined([...circle, circle[0]]), ". It goes on only when one of them breaks it."]
      : links.length > 2 || (links.length === 2 && state)
        ? ["It goes back to ", named(last), state ? ` (${state}): ` : ": ", ...joined(links), "."]
        : [];
    byId("chain").replaceChildren(...parts);
  }

  #drawSignals(scene, time) {
    const signals = current(scene.lists.signals, time)?.[1] ?? [];
    const named = (wanted, isLane) =>
      signals
        .filter(([from, to, isOpen]) => isOpen === wanted && this.#road.isLane(from, to) === isLane)
        .map(([from, to]) => `${from} → ${to}`)
        .join(", ");
    const opened = named(true, false);
    const lights = current(scene.lists.lights, time)?.[1] ?? [];
    const showing = (aspect, arcs = "") =>
      [...new Set(lights.filter((each) => each[3] === aspect).map((each) => each[2])), arcs].filter(Boolean).join(", ");
    const facts = [
      ["Red", showing("red", named(false, true))],
      ["Amber", showing("amber")],
      ["Green", showing("green", named(true, true))],
      ["Green, giving way", showing("give_way")],
      ["Opened", opened && `${opened}, where there is no lane`],
      ["Not open", named(false, false)],
      ["Closed", (current(scene.lists.closures, time)?.[1] ?? []).join(", ")],
    ];
    setFacts(byId("signals"), facts);
  }

  #answer(scene, time, chosen, own, why) {
    const say = (...parts) => element("p", {}, ...parts);
    const title = (text) => element("h2", {}, text);
    if (!chosen) {
      return scene.unit === "s"
        ? [title("Why is it waiting?"), say("Click a vehicle, or press W for the next one that waits.")]
        : [title("What does it do?"), say("Click a vehicle, or press N for the next one.")];
    }
    if (!own && !why) {
      const [verb, when] = time < chosen.first ? ["appears", chosen.first] : ["was last on the road", chosen.last];
      return [
        title(chosen.name),
        say(
          `It ${verb} at `,
          link(scene.tell(when), () => this.#go(when, chosen)),
          ".",
        ),
      ];
    }
    const [, brief, text = UNEXPLAINED[chosen.role] ?? "Nothing more is known of it.", other, cited = []] = why ?? [];
    const parts = [title(brief ? `Why is ${chosen.name} waiting?` : chosen.name), say(text)];
    if (other)
      parts.push(
        say(
          "Waits for ",
          Object.assign(
            link(other, () => this.#go(null, other)),
            { id: "other" },
          ),
        ),
      );
    for (const [number, instance] of cited) {
      const { place, comment, text: source } = this.#rules[number];
      parts.push(
        element(
          "figure",
          {},
          element("figcaption", {}, element("span", { className: "place" }, place), comment && ` ${comment}`),
          element("code", {}, ...source.split(" ").flatMap((word) => [element("span", {}, word), " "])),
          instance && element("span", { className: "hint" }, instance),
        ),
      );
    }
    return parts;
  }

  #facts({ thing, speed, course, limit, progress, level, actions }) {
    const figure = (value) => Math.max(value, 0).toFixed(thing.length < 1 ? 2 : 1);
    return [
      ["Kind", KINDS[thing.role]],
      ["Trip", thing.start && `${thing.start} → ${thing.destination}`],
      ["Speed", `${figure(Math.abs(speed))} m/s`],
      ["Authority", course && `${figure(limit - progress)} m further`],
      ["Level", level && `${level}: ${LEVELS[level].meaning}`],
      ["Agent", actions.join(", ")],
    ];
  }

  #history(scene, thing) {
    const items = thing.waits.map(({ from, until, brief }) =>
      element(
        "li",
        {},
        link(scene.tell(from), () => this.#go(from, thing)),
        ` ${brief}, for ${(until - from).toFixed(1)} s`,
      ),
    );
    const delay = scene.delayOf(thing.name) ?? 0;
    const losses = thing.account(delay).map(([cause, seconds, time]) => {
      const visit = () => this.#go(time, thing);
      return element("li", {}, `${seconds.toFixed(1)} s `, link(cause, visit));
    });
    const listed = (title, id, rows) => (rows.length ? [element("h3", {}, title), element("ul", { id }, ...rows)] : []);
    return [
      ...listed(`Its delay of ${delay.toFixed(1)} s, with slowing down and speeding up`, "losses", losses),
      ...listed("Its waits", "waits", items),
    ];
  }

  /** In the order in which they appeared, so that a row stays where it is. */
  #list(states, chosen) {
    const present = new Set(states.map((state) => state.thing));
    for (const [thing, row] of this.#rows) if (!present.has(thing) && this.#rows.delete(thing)) row.remove();
    let before = null;
    for (const { thing, brief, level } of states) {
      if (!this.#rows.has(thing)) {
        const parts = [element("span", {}, thing.name), element("span", { className: "hint" })];
        const row = element(
          "li",
          {},
          element("button", { type: "button", onclick: () => this.#go(null, thing) }, ...parts),
        );
        this.#rows.set(thing, row);
        if (before) before.after(row);
        else byId("present").prepend(row);
      }
      before = this.#rows.get(thing);
      if (thing === chosen && before.firstChild.ariaPressed !== "true") {
        // Not scrollIntoView, which would move the whole page too.
        const list = byId("traffic");
        list.scrollTop = clamp(
          list.scrollTop,
          before.offsetTop + before.offsetHeight - list.clientHeight,
          before.offsetTop,
        );
      }
      before.firstChild.ariaPressed = String(thing === chosen);
      setText(
        before.firstChild.lastChild,
        [thing.role === "emergency" && "emergency", brief, level].filter(Boolean).join(" · "),
      );
    }
    const held = states.filter((state) => state.brief).length;
    setText(byId("count"), `${states.length}${held ? `, ${held} held` : ""}`);
  }
}
