"use strict";
// Works the loops, and reloads the page without losing the viewer's place.

const FRAME_MS = 450;
const LAST_FRAME_MS = 1400;
const QUIET_MS = 5000; // a reload waits until the viewer has kept still for so long

// The browser keeps history.state over a reload.
const place = history.state ?? { players: {}, scrolls: {} };

function startPlayer(section) {
  const part = (selector) => section.querySelector(selector);
  const [choice, slider, button] = ["select", "input", "button"].map(part);
  // The time counts from the latest slot, so that "now" and "+30" move on with the weather.
  const own = (place.players[section.dataset.region] ??= { minutes: 0, playing: false });
  const fetched = new Map();
  let frames;
  let timer;

  function show() {
    const frame = frames[slider.value];
    part(".frame").src = frame.image;
    Object.assign(part(".overlay"), { src: frame.overlay, width: frame.width, height: frame.height });
    part("time").textContent = frame.valid;
    Object.assign(part("b"), { textContent: frame.words, className: frame.kind });
    slider.setAttribute("aria-valuetext", `${frame.valid}, ${frame.words}`);
  }

  function move() {
    own.minutes = frames[slider.value].minutes;
    show();
  }

  function choose() {
    frames = JSON.parse(choice.selectedOptions[0].dataset.frames);
    for (const { image } of frames) fetched.set(image, Object.assign(new Image(), { src: image }));
    const distances = frames.map((frame) => Math.abs(frame.minutes - own.minutes));
    slider.max = frames.length - 1;
    slider.value = distances.indexOf(Math.min(...distances));
    section.querySelectorAll(".key").forEach((key, n) => (key.hidden = n !== choice.selectedIndex));
    show();
  }

  function play(playing) {
    own.playing = playing;
    button.textContent = playing ? "Pause" : "Play";
    clearTimeout(timer);
    if (playing) timer = setTimeout(advance, slider.value === slider.max ? LAST_FRAME_MS : FRAME_MS);
  }

  function advance() {
    slider.value = (slider.valueAsNumber + 1) % frames.length;
    move();
    play(true);
  }

  slider.addEventListener("input", () => {
    play(false);
    move();
  });
  choice.addEventListener("change", () => {
    own.product = choice.value;
    choose();
  });
  button.addEventListener("click", () => play(!own.playing));
  choice.selectedIndex = Math.max(0, [...choice.options].findIndex((o) => o.value === own.product));
  choose();
  play(own.playing);
}

const tables = document.querySelectorAll(".table");
let lastTouched = -Infinity;

function remember() {
  for (const table of tables) place.scrolls[table.id] = [table.scrollLeft, table.scrollTop];
  history.replaceState(place, "");
}

function refresh() {
  if (performance.now() - lastTouched < QUIET_MS) {
    setTimeout(refresh, QUIET_MS);
  } else {
    remember();
    location.reload();
  }
}

document.querySelectorAll(".player").forEach(startPlayer);
for (const table of tables) table.scrollTo(...(place.scrolls[table.id] ?? [0, 0]));
for (const name of ["pointerdown", "keydown", "input", "wheel", "touchmove"]) {
  addEventListener(name, () => (lastTouched = performance.now()), { passive: true });
}
for (const name of ["change", "click"]) addEventListener(name, remember);
setTimeout(refresh, 1000 * document.body.dataset.refreshSeconds);
