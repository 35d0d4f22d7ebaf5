// What does not change as the run plays: its figures, the delays and the events.

const ROWS = 15; // to a page
const TROUBLES = ["collision", "violation", "stuck", "lost", "astray", "towed"];
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** A table that holds only one page of its rows at a time. */
class PagedTable {
  #body;
  #pager = element("div", { className: "pager" });
  #status = element("span", { className: "hint", role: "status" });
  #buttons = [
    [-1, "Previous"],
    [1, "Next"],
  ].map(([by, text]) =>
    element("button", { type: "button", onclick: () => this.turnTo(this.#first + by * ROWS) }, text),
  );
  #items = [];
  #cells;
  #first = 0;

  constructor(id, ...buttons) {
    this.#body = byId(id).tBodies[0];
    this.#pager.append(...this.#buttons, ...buttons, this.#status);
    byId(id).after(this.#pager);
  }

  fill(items, cells) {
    [this.#items, this.#cells] = [items, cells];
    for (const button of this.#pager.querySelectorAll("button")) button.hidden = items.length <= ROWS;
    this.turnTo(0);
  }

  turnTo(first) {
    const count = this.#items.length;
    this.#first = clamp(first, 0, Math.max(count - 1, 0));
    const shown = this.#items.slice(this.#first, this.#first + ROWS);
    this.#body.replaceChildren(...shown.map((item) => element("tr", {}, ...this.#cells(item))));
    [this.#buttons[0].disabled, this.#buttons[1].disabled] = [!this.#first, this.#first + ROWS >= count];
    this.#status.textContent = !count
      ? "None"
      : count > ROWS
        ? `${this.#first + 1} to ${this.#first + shown.length} of ${count}`
        : "";
  }
}

const cell = (content, className = "") => element("td", { className }, content);

class Tables {
  #go;
  #delays = new PagedTable("delays");
  #events;
  #listed = [];

  constructor(go, now) {
    this.#go = go;
    const toNow = () => this.#events.turnTo(lastUpTo(this.#listed.length, (n) => this.#listed[n][0], now() - 0.01) + 1);
    this.#events = new PagedTable(
      "events",
      element("button", { type: "button", onclick: toNow }, "From the time shown"),
    );
  }

  show(scene) {
    const trips = [...scene.lists.arrival, ...scene.lists.unfinished.map((each) => [...each, true])];
    const delays = trips.map((each) => each[2]).sort((a, b) => a - b);
    this.#showFigures(scene, delays);
    this.#showHistogram(delays);
    this.#delays.fill(
      trips.toSorted((a, b) => b[2] - a[2]),
      ([name, time, delay, isUnfinished]) => {
        const thing = scene.find(name, time);
        const [cause, seconds, since] = thing?.account(delay).sort((a, b) => b[1] - a[1])[0] ?? [];
        const wait = thing?.waits
          .filter((each) => !cause || each.brief === cause)
          .sort((a, b) => b.until - b.from - (a.until - a.from))[0];
        const visit = () => this.#go(wait ? (wait.from + wait.until) / 2 : (since ?? thing?.first), thing);
        const most = thing ? cause && `${seconds.toFixed(1)} s, ${cause}` : "it never had room to enter";
        return [
          cell(thing ? link(name, visit) : name),
          cell(`${delay.toFixed(1)} s${isUnfinished ? ", unfinished" : ""}`, "number"),
          cell(thing && `${thing.start} → ${thing.destination}`),
          cell(most),
        ];
      },
    );
    const kinds = new Map();
    for (const [, , kind] of scene.lists.event) kinds.set(kind, (kinds.get(kind) ?? 0) + 1);
    const menu = byId("event-kind");
    const options = [
      new Option("all kinds", ""),
      ...[...kinds].sort().map(([kind, count]) => new Option(`${kind} (${count})`, kind, false, kind === menu.value)),
    ];
    // A live page comes here again and again, perhaps while the menu is open.
    if (options.map((each) => each.text).join("") !== menu.textContent) menu.replaceChildren(...options);
    byId("event-kind").onchange = byId("event-text").oninput = () => this.#showEvents(scene);
    this.#showEvents(scene);
  }

  #showFigures(scene, delays) {
    const { vehicles, end } = scene.result;
    const figure = (text, isBad) => element("li", { className: isBad ? "bad" : "" }, (isBad ? "✕ " : "") + text);
    const crashes = scene.collisions.length;
    const violations = scene.lists.event.filter((each) => each[2] === "violation").length;
    const arrived = scene.lists.arrival.length;
    const figures =
      vehicles === undefined
        ? []
        : [
            figure(`${arrived} of ${vehicles} arrived`, arrived < vehicles),
            figure(crashes ? counted(crashes, "collision") : "no collision", crashes),
            violations && figure(counted(violations, "violation"), true),
            delays.length &&
              figure(`mean delay ${(delays.reduce((sum, each) => sum + each) / delays.length).toFixed(2)} s`),
            figure(`${end.toFixed(1)} s of traffic`),
          ];
    byId("figures").replaceChildren(...figures.filter(Boolean));
  }

  #showHistogram(delays) {
    const share = (part) => `${delays[Math.ceil(part * delays.length) - 1].toFixed(1)} s`;
    byId("delay-figures").textContent = delays.length
      ? `Half within ${share(0.5)}, 95 % within ${share(0.95)}, all within ${share(1)}`
      : "";
    const width = roundUp(Math.max(delays.at(-1) ?? 0, 1) / 10);
    const counts = Array(Math.floor((delays.at(-1) ?? 0) / width) + 1).fill(0);
    for (const delay of delays) counts[Math.max(Math.floor(delay / width), 0)]++;
    byId("histogram").hidden = !delays.length;
    byId("histogram").replaceChildren(
      ...counts.map((count, n) => {
        const bar = element("div", { className: "bar" });
        bar.style.height = `${(5.5 * count) / Math.max(...counts)}rem`;
        const range = element(
          "span",
          { className: "hint" },
          `${+(n * width).toFixed(1)}–${+((n + 1) * width).toFixed(1)} s`,
        );
        return element("div", { role: "listitem" }, count ? String(count) : "", bar, range);
      }),
    );
  }

  #showEvents(scene) {
    const [kind, text] = [byId("event-kind").value, byId("event-text").value.toLowerCase()];
    this.#listed = scene.lists.event.filter(
      (each) => (!kind || each[2] === kind) && each.slice(1).join(" ").toLowerCase().includes(text),
    );
    this.#events.fill(this.#listed, ([time, name, event, reason]) => [
      cell(
        link(scene.tell(time), () => this.#go(time, name)),
        "number",
      ),
      cell(name),
      TROUBLES.includes(event) ? cell(`✕ ${event}`, "bad") : cell(event),
      cell(folded(reason)),
    ]);
  }
}
