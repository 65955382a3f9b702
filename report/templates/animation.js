// Draws the frames that report/animation.py made. Points are flat lists: x, y, x, y and so on.
const figure = document.getElementById("animation");
const find = (selector) => figure.querySelector(selector);
const data = JSON.parse(find("script").textContent);
const slider = find("input"), button = find("button"), last = data.frames.length - 1;
const FRAME_MILLISECONDS = 120;

const point = (points, n) => `${points[2 * n]} ${points[2 * n + 1]}`;
const pairs = (list, draw) => Array.from({ length: list.length / 2 }, (_, n) => draw(n)).join("");
const disc = (at, r) => `M${at}m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

function label(text, x, y) {
  const element = document.createElementNS(find("svg").namespaceURI, "text");
  element.textContent = text;
  element.setAttribute("x", Math.min(Math.max(x, 7 * text.length), 1000 - 7 * text.length));
  element.setAttribute("y", y < data.height / 2 ? y - 20 : y + 38);
  return element;
}

function show() {
  const frame = data.frames[slider.valueAsNumber], { places, played } = frame;
  const size = Math.max(3, Math.min(10, 70 / Math.sqrt(places.length)));
  const targetSize = frame.targets.length > 80 ? 5 : played.length ? 8 : 14;
  const lines = (ends) => pairs(ends, (n) => `M${point(places, ends[2 * n])}L${point(places, ends[2 * n + 1])}`);
  const atSites = (draw, sites = [...played, ...data.kept]) => sites.map((n) => draw(point(data.sites, n), n)).join("");
  const [left, bottom, right, top] = data.square;
  const layers = {
    square: data.square.length ? `M${left} ${bottom}H${right}V${top}H${left}Z` : "",
    reach: data.reach ? atSites((at) => disc(at, data.reach)) : "",
    links: lines(frame.links),
    halves: lines(frame.halves),
    stalks: atSites((at, site) => `M${at}L${point(places, data.owners[site])}`, played),
    targets: pairs(frame.targets, (n) => disc(point(frame.targets, n), targetSize)),
    played: atSites((at) => disc(at, 0.8 * size)),
    agents: pairs(places, (n) => disc(point(places, n), size)),
  };
  for (const [name, path] of Object.entries(layers)) find(`.${name}`).setAttribute("d", path);
  const crowding = Math.min(1, 20 / Math.sqrt(frame.links.length + frame.halves.length + 1));
  find("svg").style.setProperty("--link-opacity", crowding);
  find(".labels").replaceChildren(...frame.labels.map((text, n) => label(text, places[2 * n], places[2 * n + 1])));
  find("output").textContent = frame.text;
  slider.setAttribute("aria-valuetext", frame.text);
}

let timer = null;

function pause() {
  clearInterval(timer);
  timer = null;
  button.textContent = "Play";
}

function play() {
  if (slider.valueAsNumber === last) slider.value = 0;
  show();
  button.textContent = "Pause";
  timer = setInterval(() => {
    slider.stepUp();
    show();
    if (slider.valueAsNumber === last) pause();
  }, FRAME_MILLISECONDS);
}

button.addEventListener("click", () => (timer === null ? play() : pause()));
slider.addEventListener("input", () => {
  pause();
  show();
});
show();
