// Draws any schedule with any models, from what picker.py packed. Users' text only ever goes in as text.
(async () => {
  const root = document.getElementById("picker");
  const part = (name) => root.querySelector(`.${name}`);
  const WIDTH = 760, HEIGHT = 400, LEFT = 66, RIGHT = 14, TOP = 12, BOTTOM = 46;
  const DASHES = ["", "9 3", "8 3 2 3", "2 3", "14 4"];
  const LEADERS = 3;

  async function inflated(name) {
    const packed = Uint8Array.from(atob(root.dataset[name]), (character) => character.charCodeAt(0));
    return new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
  }
  const facts = JSON.parse(new TextDecoder().decode(await inflated("facts")));
  const bytes = new Uint8Array(await inflated("lines"));

  for (const model of facts.models) {
    for (const name of ["rank", "score", "r2"]) model[name] = model[name].split(",");
    model.parameters = model.parameters.map(([name, values]) => [name, values.split(",")]);
  }
  const places = []; // For each schedule, its block and its position there.
  let offset = 0;
  for (const block of facts.blocks) {
    block.offset = offset;
    offset += block.rows.length * (block.age.length + facts.models.length * block.grid.length);
    block.rows.forEach((row, position) => (places[row] = { block, position }));
  }

  let row = facts.first;
  let followsLeaders = true;
  const chosen = new Map(); // From a model's number to that of its colour and dashes.

  function difference(index) {
    const folded = bytes[index] + 256 * bytes[bytes.length / 2 + index];
    return folded % 2 ? -(folded + 1) / 2 : folded / 2;
  }

  // One schedule's heights, as shares of the chart; null where there is no value.
  function heights(start, position, count) {
    let slope = 0, level = 0;
    return Array.from({ length: count }, (_, point) => {
      for (let schedule = 0; schedule <= position; schedule++) slope += difference(start + schedule * count + point);
      level += slope;
      return level === facts.missing ? null : level / facts.levels;
    });
  }
  const observed = ({ block, position }) => heights(block.offset, position, block.age.length);
  function fitted({ block, position }, model) {
    const before = block.rows.length * (block.age.length + model * block.grid.length);
    return heights(block.offset + before, position, block.grid.length);
  }

  function add(parent, tag, attributes = {}, text = "") {
    const namespace = tag === "svg" ? part("chart").namespaceURI : parent.namespaceURI;
    const element = document.createElementNS(namespace, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return parent.appendChild(element);
  }

  function stroke(model) {
    const number = chosen.get(model), count = facts.colours.length;
    const dashes = DASHES[(number + Math.floor(number / count)) % DASHES.length];
    return { stroke: facts.colours[number % count], "stroke-dasharray": dashes, "stroke-width": 2, fill: "none" };
  }

  function ticks(low, high, least = 0) {
    const rough = Math.max((high - low) / 8, least), power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
    const first = Math.ceil(low / step), count = Math.floor(high / step) - first + 1;
    return Array.from({ length: count }, (_, number) => Number(((first + number) * step).toPrecision(10)));
  }

  function logarithmicTicks(low, high) {
    const factors = high - low < 3 ? [1, 2, 5] : [1];
    const powers = ticks(Math.floor(low), high, 1);
    const all = powers.flatMap((power) => factors.map((factor) => power + Math.log10(factor)));
    return all.filter((value) => value >= low && value <= high);
  }

  function drawAxes(chart, { block, position }, x, y) {
    const low = block.low[position], high = block.high[position];
    for (const value of (facts.logarithmic ? logarithmicTicks : ticks)(low, high)) {
      const height = y((value - low) / (high - low));
      const label = facts.logarithmic ? Number((10 ** value).toPrecision(1)) : value;
      add(chart, "line", { x1: LEFT, x2: WIDTH - RIGHT, y1: height, y2: height, class: "grid" });
      add(chart, "text", { x: LEFT - 6, y: height + 4, "text-anchor": "end", class: "level" }, label);
    }
    for (const age of ticks(block.edges[0], block.edges.at(-1), 1)) {
      add(chart, "line", { x1: x(age), x2: x(age), y1: y(0), y2: y(1), class: "grid" });
      add(chart, "text", { x: x(age), y: y(0) + 18, "text-anchor": "middle", class: "age" }, age);
    }
    add(chart, "path", { d: `M${LEFT},${y(1)}V${y(0)}H${WIDTH - RIGHT}`, fill: "none", stroke: "#222" });
    add(chart, "text", { x: (LEFT + WIDTH - RIGHT) / 2, y: HEIGHT - 6, "text-anchor": "middle" }, facts.axes.x);
    add(chart, "text", { transform: `translate(13,${y(0.5)}) rotate(-90)`, "text-anchor": "middle" }, facts.axes.y);
  }

  function drawChart() {
    const chart = part("chart"), place = places[row], { block } = place;
    const first = block.edges[0], span = block.edges.at(-1) - first;
    const x = (age) => LEFT + ((age - first) / span) * (WIDTH - LEFT - RIGHT);
    const y = (share) => HEIGHT - BOTTOM - share * (HEIGHT - TOP - BOTTOM);
    chart.replaceChildren();
    if (block.held) {
      const [from, to] = block.held.map(x);
      add(chart, "rect", { x: from, width: to - from, y: y(1), height: y(0) - y(1), fill: "#F6EBD0" });
      add(chart, "text", { x: from + 6, y: y(0) - 8 }, "Held out");
    }
    drawAxes(chart, place, x, y);
    // An inner picture cuts off whatever runs out of the frame.
    const frame = { x: 0, y: TOP, width: WIDTH, height: y(0) - TOP + 3 };
    const inside = add(chart, "svg", { ...frame, viewBox: Object.values(frame).join(" ") });
    for (const model of chosen.keys()) {
      const line = fitted(place, model);
      const step = (share, point) =>
        share === null ? "" : `${point && line[point - 1] !== null ? "L" : "M"}${x(block.grid[point])},${y(share)}`;
      const path = add(inside, "path", { d: line.map(step).join(""), class: "curve", ...stroke(model) });
      add(path, "title", {}, facts.models[model].name);
    }
    observed(place).forEach((share, point) => {
      if (share === null) return;
      const [from, to] = block.edges.slice(point, point + 2);
      if (block.bars && to - from > 1) add(inside, "path", { d: `M${x(from)},${y(share)}H${x(to)}`, stroke: "#222" });
      add(inside, "circle", { cx: x(block.age[point]), cy: y(share), r: 2.6, fill: "#222" });
    });
    const name = facts.keys.map((key) => key.values[key.codes[row]]).join(" ");
    chart.setAttribute("aria-label", `Observed values and fitted curves ${name}`);
  }

  function drawLegend() {
    part("legend").replaceChildren();
    const entry = (name) => {
      const item = add(part("legend"), "span");
      const swatch = add(item, "svg", { width: 34, height: 10 });
      item.append(name);
      return swatch;
    };
    add(entry("Observed"), "circle", { cx: 24, cy: 5, r: 2.6, fill: "#222" });
    for (const model of chosen.keys()) add(entry(facts.models[model].name), "path", { d: "M0,5H34", ...stroke(model) });
  }

  function ranked() {
    const rank = (model) => Number(facts.models[model].rank[row] || Infinity);
    return [...facts.models.keys()].sort((a, b) => rank(a) - rank(b) || a - b);
  }

  function fillTable() {
    part("models").replaceChildren();
    for (const number of ranked()) {
      const model = facts.models[number], line = add(part("models"), "tr");
      const label = add(add(line, "td", { class: "text" }), "label");
      const box = add(label, "input", { type: "checkbox", value: model.name });
      label.append(model.name);
      box.checked = chosen.has(number);
      box.addEventListener("change", () => tick(number, box.checked));
      for (const name of ["rank", "score", "r2"]) add(line, "td", {}, model[name][row]);
      const [status, reason, caution] = ["status", "reason", "caution"].map((name) => facts.words[model[name][row]]);
      const known = model.parameters.filter(([, values]) => values[row]);
      const cell = add(line, "td", { class: "text prose" });
      add(cell, "div", {}, known.map(([name, values]) => `${name}\u00a0=\u00a0${values[row]}`).join(", "));
      if (reason) add(cell, "div", { class: "small" }, `${status}: ${reason}`);
      if (caution) add(cell, "div", { class: "caution" }, `Caution: ${caution}`);
    }
  }

  function tick(model, isOn) {
    const taken = new Set(chosen.values());
    if (isOn) chosen.set(model, [...facts.models.keys()].find((number) => !taken.has(number)));
    else chosen.delete(model);
    followsLeaders = false;
    drawChart();
    drawLegend();
  }

  function choose(models) {
    chosen.clear();
    models.forEach((model, number) => chosen.set(model, number));
  }

  const menus = facts.keys.map((key) => {
    const menu = add(add(part("keys"), "label", {}, key.name), "select", { name: key.name });
    for (const value of key.values) add(menu, "option", {}, value);
    menu.addEventListener("change", () => show(nearest(key, menu.selectedIndex)));
    return menu;
  });

  // The schedule with this value of one key that keeps most of the others, or comes closest to them.
  function nearest(changed, code) {
    const away = (key, other) => {
      const steps = Math.abs(key.codes[other] - key.codes[row]);
      return steps && 1 + steps / key.values.length / facts.keys.length;
    };
    const distance = (other) => facts.keys.reduce((sum, key) => sum + away(key, other), 0);
    const candidates = [...places.keys()].filter((other) => changed.codes[other] === code);
    return candidates.reduce((best, other) => (distance(other) < distance(best) ? other : best));
  }

  function show(wanted) {
    row = (wanted + places.length) % places.length;
    facts.keys.forEach((key, number) => (menus[number].selectedIndex = key.codes[row]));
    if (followsLeaders) choose(ranked().filter((model) => facts.models[model].rank[row]).slice(0, LEADERS));
    fillTable();
    drawChart();
    drawLegend();
  }

  function showModels(models) {
    followsLeaders = !models;
    choose(models ?? []);
    show(row);
  }

  part("previous").addEventListener("click", () => show(row - 1));
  part("next").addEventListener("click", () => show(row + 1));
  part("leaders").addEventListener("click", () => showModels(null));
  part("all").addEventListener("click", () => showModels(ranked()));
  part("none").addEventListener("click", () => showModels([]));
  part("score").textContent = facts.score;
  part("schedule").hidden = places.length === 1;
  show(row);
  root.hidden = false;
  document.getElementById("no-picker").hidden = true;
})();
