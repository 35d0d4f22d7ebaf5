// Beside the map: why the chosen vehicle waits, and who is on the road.

const UNEXPLAINED = { obstacle: "An obstacle, which only sensors know of." };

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
  #rules;
  #go;
  #answered = [];
  #rows = new Map();

  constructor(rules, go) {
    [this.#rules, this.#go] = [rules, go];
  }

  draw(scene, time, states, chosen) {
    const own = states.find((state) => state.thing === chosen);
    const wanted = [scene, chosen, own ? own.why : chosen && time < chosen.first];
    // Only what has changed is replaced, so that a link keeps the focus and a screen reader is not flooded.
    if (wanted.some((each, n) => each !== this.#answered[n]))
      byId("answer").replaceChildren(...this.#answer(scene, time, chosen, own));
    if (chosen !== this.#answered[1]) byId("history").replaceChildren(...(chosen ? this.#history(scene, chosen) : []));
    this.#answered = wanted;
    setFacts(byId("facts"), own && scene.unit === "s" ? this.#facts(own) : []);
    setFacts(byId("plan"), [["Plan", own && current(chosen.plan, time)?.[1]]]);
    this.#list(
      states.filter((state) => state.thing.role !== "obstacle"),
      chosen,
    );
  }

  #answer(scene, time, chosen, own) {
    const say = (...parts) => element("p", {}, ...parts);
    const title = (text) => element("h2", {}, text);
    if (!chosen) {
      return scene.unit === "s"
        ? [title("Why is it waiting?"), say("Click a vehicle, or press W for the next one that waits.")]
        : [title("What does it do?"), say("Click a vehicle, or press N for the next one.")];
    }
    if (!own) {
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
    const [, brief, text = UNEXPLAINED[chosen.role] ?? "Nothing more is known of it.", other, cited = []] =
      own.why ?? [];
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
    return items.length ? [element("h3", {}, "Its waits"), element("ul", {}, ...items)] : [];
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
      setText(before.firstChild.lastChild, [brief, level].filter(Boolean).join(" · "));
    }
    const held = states.filter((state) => state.brief).length;
    setText(byId("count"), `${states.length}${held ? `, ${held} held` : ""}`);
  }
}
