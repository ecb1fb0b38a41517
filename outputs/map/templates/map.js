// The view, the labels, the chosen station and the slider. Users' text only ever goes into textContent or onto the canvas.
(async () => {
  const element = (name) => document.getElementById(`map-${name}`);
  const data = JSON.parse(element("data").textContent);
  const frame = element("plot");
  Bokeh.logger.set_level("warn");
  await Bokeh.embed.embed_item(data.plot, frame.id);
  const models = Bokeh.documents.at(-1);
  const [plot, stations, labels] = ["plot", "stations", "labels"].map((name) => models.get_model_by_name(name));
  const [x, y] = [plot.x_range, plot.y_range];
  const wholeRun = { ...stations.data };
  const LABEL_HEIGHT = 14, MOST_LABELS = 70, MARGIN = 34;
  const SIDES = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = "12px sans-serif";
  const REACH = 12, FURTHEST_OUT = 1.5, FURTHEST_IN = 2000;
  let step = null, chosen = null, widestView = 0, width = 0;

  const unitsPerPixel = () => (x.end - x.start) / frame.clientWidth;
  const shrink = () => Math.min(1, Math.sqrt(frame.clientWidth / 700));
  // Many stations are drawn small, and grow as the view closes in.
  const grow = () => (data.units.length > 40 ? Math.min(2.2, Math.max(1, widestView / unitsPerPixel()) ** 0.35) : 1);
  const number = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 10 ? 1 : 0 });
  const cars = (count) => `${number(count)} ${number(count) === "1" ? "car" : "cars"}`;
  const sum = (values) => values.reduce((total, value) => total + value, 0);

  function look(middleX, middleY, perPixel) {
    const [least, most] = [widestView / FURTHEST_IN, widestView * FURTHEST_OUT];
    for (const [range, middle, pixels] of [[x, middleX, frame.clientWidth], [y, middleY, frame.clientHeight]]) {
      const half = (pixels * Math.min(Math.max(perPixel, least), most)) / 2;
      range.setv({ start: middle - half, end: middle + half, min_interval: pixels * least, max_interval: pixels * most });
    }
  }

  function move(factor, right = 0, up = 0) {
    look(((1 - right) * x.start + (1 + right) * x.end) / 2, ((1 - up) * y.start + (1 + up) * y.end) / 2, unitsPerPixel() / factor);
  }

  // The middle and the zoom stay as they were.
  function resized() {
    if (!frame.clientWidth) return; // Hidden, as in print.
    const closeness = width ? (x.end - x.start) / width / widestView : 1;
    const room = [frame.clientWidth, frame.clientHeight].map((pixels) => pixels - 2 * MARGIN * shrink());
    widestView = Math.max(data.size[0] / room[0], data.size[1] / room[1]) || 1;
    width = frame.clientWidth;
    look((x.start + x.end) / 2, (y.start + y.end) / 2, widestView * closeness);
  }

  // The row of the nearest station, or else the words of a gap or of unserved trips, or null.
  function under(event) {
    const box = frame.getBoundingClientRect(), perPixel = unitsPerPixel();
    const [east, north] = [x.start + (event.clientX - box.left) * perPixel, y.end - (event.clientY - box.top) * perPixel];
    const away = Array.from(wholeRun.x, (own, row) => Math.hypot(own - east, wholeRun.y[row] - north) / perPixel);
    const row = away.indexOf(Math.min(...away));
    if (away[row] < Math.max(REACH, stations.data.size[row] / 2)) return row;
    const touches = ([, , xs, ys]) => xs.slice(1).some((_, at) => {
      const [dx, dy] = [xs[at + 1] - xs[at], ys[at + 1] - ys[at]];
      const along = Math.min(Math.max(((east - xs[at]) * dx + (north - ys[at]) * dy) / (dx * dx + dy * dy) || 0, 0), 1);
      return Math.hypot(xs[at] + along * dx - east, ys[at] + along * dy - north) < (REACH / 2) * perPixel;
    });
    return data.traces.find(touches) ?? null;
  }

  function showCard(thing = chosen) {
    const words = typeof thing === "number" ? [wholeRun.title[thing], stations.data.text[thing]] : thing;
    element("card").hidden = !words;
    [...element("card").children].forEach((part, place) => (part.textContent = words?.[place] ?? ""));
  }

  function choose(thing) {
    chosen = thing;
    showStations();
  }

  function chooseNext(by) {
    const count = wholeRun.title.length;
    if (!count) return;
    const order = [...wholeRun.title.keys()].sort((a, b) => wholeRun.built[b] - wholeRun.built[a]);
    choose(order.at((Math.max(order.indexOf(chosen), by < 0 ? 0 : -1) + by) % count));
    const [east, north] = [wholeRun.x[chosen], wholeRun.y[chosen]];
    if (east < x.start || east > x.end || north < y.start || north > y.end) look(east, north, unitsPerPixel());
  }

  // Each name takes the first free side of its node, and is left out if there is none.
  function placeLabels() {
    const perPixel = unitsPerPixel();
    const pixel = (east, north) => [(east - x.start) / perPixel, (y.end - north) / perPixel];
    const fits = ([left, top, halfWidth, halfHeight]) =>
      left > halfWidth && left < frame.clientWidth - halfWidth && top > halfHeight && top < frame.clientHeight - halfHeight;
    const apart = (a, b) => Math.abs(a[0] - b[0]) > a[2] + b[2] || Math.abs(a[1] - b[1]) > a[3] + b[3];
    const radii = stations.data.size.map((size, row) => size * (wholeRun.angle[row] ? 0.7 : 0.5));
    let taken = radii.map((radius, row) => [...pixel(wholeRun.x[row], wholeRun.y[row]), 0.8 * radius, 0.8 * radius]).filter(fits);
    const crowded = taken.length > 60; // Then towns' names may cover stations, and stations' names wait for a closer view.
    if (crowded) taken = [];
    taken.push([frame.clientWidth, 0, 44, 112], [0, frame.clientHeight, 125, 32]); // The buttons and the scale.
    const placed = { x: [], y: [], text: [], dx: [], dy: [], colour: [], backing: [] };
    const most = Math.min(MOST_LABELS, (frame.clientWidth * frame.clientHeight) / (crowded ? 14000 : 9000));
    for (const [east, north, text, row, isRoad] of data.labels) {
      if (placed.text.length >= most) break;
      const [left, top] = pixel(east, north);
      if (!fits([left, top, 0, 0]) || (crowded && text.length > 20)) continue;
      const half = [ruler.measureText(text).width / 2 + 2, LABEL_HEIGHT / 2];
      const reaches = placed.text.length < 3 ? [2, 10, 18] : [2]; // The largest towns may stand off from a crowd.
      const offsets = reaches.flatMap((clear) => SIDES.map((side) =>
        side.map((sign, axis) => sign * (((radii[row] ?? 2) + clear + (wholeRun.built[row] ? 5 : 0)) / Math.hypot(...side) + half[axis]))));
      const box = ([dx, dy]) => [left + dx, top + dy, ...half];
      const offset = offsets.find((own) => fits(box(own)) && taken.every((other) => apart(box(own), other)));
      if (!offset) continue;
      taken.push(box(offset));
      const label = { x: east, y: north, text, dx: offset[0], dy: offset[1], colour: isRoad ? "#fff" : "#20262e", backing: isRoad ? "#47648c" : "#fff" };
      for (const column in placed) placed[column].push(label[column]);
    }
    labels.data = placed;
  }

  function showScale() {
    const longest = 110 * unitsPerPixel();
    const power = 10 ** Math.floor(Math.log10(longest));
    const km = [5, 2, 1].map((digit) => digit * power).find((length) => length <= longest);
    element("bar").textContent = km < 1 ? `${number(1000 * km)} m` : `${number(km)} km`;
    element("bar").style.width = `${km / unitsPerPixel()}px`;
  }

  function showStations() {
    const size = wholeRun.size.map((pixels) => pixels * shrink() * grow());
    const ring = size.map((pixels, row) => (wholeRun.built[row] ? 1.4 * pixels + 7 : 0));
    const shown = { ...wholeRun, size, ring, chosen: size.map((pixels, row) => (row === chosen ? 1.4 * pixels + 15 : 0)) };
    if (step !== null) {
      const [time, waiting, charging] = ["times", "waiting", "charging"].map((name) => data.queues[name][step]);
      const last = data.busyColours.length - 1;
      shown.colour = charging.map((busy, row) => data.busyColours[Math.round(last * Math.min(busy / data.units[row], 1))]);
      shown.halo = waiting.map((count, row) => count && size[row] + Math.min(10 * Math.sqrt(count), 90) * shrink());
      shown.text = wholeRun.text.map((text, row) => `${text}\n${time}: ${cars(charging[row])} plugged in, ${number(waiting[row])} waiting`);
    }
    stations.data = shown;
    showCard();
  }

  function showTime() {
    step = element("whole").checked ? null : Number(element("slider").value);
    let text = "Move the slider to follow the queues through time.";
    if (step !== null) {
      const waiting = data.queues.waiting[step];
      const longest = Math.max(...waiting);
      text = `${data.queues.times[step]}${data.queues.blackout[step] ? ", in a blackout" : ""}: `;
      text += `${cars(sum(data.queues.charging[step]))} plugged in and ${number(sum(waiting))} waiting`;
      text += longest ? `, most at ${wholeRun.title[waiting.indexOf(longest)]} (${number(longest)}).` : ".";
    }
    element("now").textContent = text;
    element("slider").setAttribute("aria-valuetext", text);
    element("key-run").style.visibility = step === null ? "visible" : "hidden";
    element("key-time").style.visibility = step === null ? "hidden" : "visible";
    showStations();
  }

  function setUpSlider() {
    const { times, waiting, blackout } = data.queues;
    const totals = waiting.map(sum), highest = Math.max(1, ...totals);
    totals.forEach((total, at) => {
      const column = element("queues").appendChild(document.createElement("span"));
      column.className = blackout[at] ? "blackout" : "";
      column.appendChild(document.createElement("i")).style.height = `${(100 * total) / highest}%`;
    });
    const every = Math.ceil(times.length / 4);
    for (let at = 0; at < times.length - every / 2; at += every) {
      const mark = element("hours").appendChild(document.createElement("span"));
      mark.textContent = times[at];
      mark.style.left = `${(100 * at) / Math.max(times.length - 1, 1)}%`;
    }
    element("whole").onchange = showTime;
    element("slider").oninput = () => {
      element("whole").checked = false;
      showTime();
    };
    showTime();
  }

  let pending = 0;
  function viewChanged() {
    cancelAnimationFrame(pending);
    pending = requestAnimationFrame(() => {
      if (!frame.clientWidth) return;
      showStations();
      placeLabels();
      if (data.inKm) showScale();
      frame.dataset.ready = "true";
    });
  }

  for (const range of [x, y]) range.change.connect(viewChanged);
  const KEYS = {
    "+": () => move(1.8), "=": () => move(1.8), "-": () => move(1 / 1.8), Escape: () => choose(null),
    ArrowLeft: () => move(1, -0.3), ArrowRight: () => move(1, 0.3), ArrowUp: () => move(1, 0, 0.3), ArrowDown: () => move(1, 0, -0.3),
    Enter: (event) => chooseNext(event.shiftKey ? -1 : 1),
  };
  element("in").onclick = KEYS["+"];
  element("out").onclick = KEYS["-"];
  element("all").onclick = () => look(0, 0, widestView);
  let pressed = null;
  const listen = (kind, act) => frame.addEventListener(kind, act, { capture: true });
  listen("keydown", (event) => {
    if (!KEYS[event.key] || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    KEYS[event.key](event);
  });
  listen("pointerdown", (event) => (pressed = event));
  listen("pointerup", (event) => {
    if (pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) < 6) choose(under(event));
  });
  listen("pointermove", (event) => event.buttons || showCard(under(event) ?? chosen));
  listen("pointerleave", () => showCard());
  new ResizeObserver(resized).observe(frame);
  if (data.queues) setUpSlider();
})();
