// Draws the frames that report/animation.py made. Points are flat lists: x, y, x, y and so on.
const find = (selector) => document.querySelector(`#animation ${selector}`);
const FRAME_MILLISECONDS = 120;

const point = (points, n) => `${points[2 * n]} ${points[2 * n + 1]}`;
const pairs = (list, draw) => Array.from({ length: list.length / 2 }, (_, n) => draw(n)).join("");
const disc = (at, r) => `M${at}m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

function label(text, x, y, height) {
  const element = document.createElementNS(find("svg").namespaceURI, "text");
  element.textContent = text;
  element.setAttribute("x", Math.min(Math.max(x, 7 * text.length), 1000 - 7 * text.length));
  element.setAttribute("y", y < height / 2 ? y - 20 : y + 38);
  return element;
}

function drawFrame(data, frame) {
  const { places, played } = frame;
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
    out: data.out.map((n) => disc(point(places, n), size + 8)).join(""),
  };
  for (const [name, path] of Object.entries(layers)) find(`.${name}`).setAttribute("d", path);
  const crowding = Math.min(1, 20 / Math.sqrt(frame.links.length + frame.halves.length + 1));
  find("svg").style.setProperty("--link-opacity", crowding);
  const labels = frame.labels.map((text, n) => label(text, places[2 * n], places[2 * n + 1], data.height));
  find(".labels").replaceChildren(...labels);
  find("output").textContent = frame.text;
}

function addControls(data) {
  const slider = find("input"), button = find("button"), last = data.frames.length - 1;
  let timer = null;

  function show() {
    const frame = data.frames[slider.valueAsNumber];
    drawFrame(data, frame);
    slider.setAttribute("aria-valuetext", frame.text);
  }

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
}

// Brings the figure of animation.html to life. A single frame has no controls.
function animate() {
  const data = JSON.parse(find("script").textContent);
  if (data.frames.length > 1) addControls(data);
  else drawFrame(data, data.frames[0]);
}

if (find("svg")) animate();
