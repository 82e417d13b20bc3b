// The body, turned by dragging. It is drawn with a depth buffer of its own, so it needs no WebGL.
"use strict";

const canvas = document.getElementById("view");
const context = canvas.getContext("2d");
const { width, height } = canvas;
const picture = context.createImageData(width, height);
const depths = new Float32Array(width * height);
const START = { yaw: -0.75, pitch: 0.45, zoom: 1 };
const LIGHT = [-0.35, 0.55, 0.76];
const view = { ...START };
const skins = JSON.parse(document.getElementById("body").textContent).map(unpack);
const fitted = scaleToFit();
let due = false;

function unpack({ part, colour, side, points }) {
  const bytes = Uint8Array.from(atob(points), (letter) => letter.charCodeAt(0));
  const xyz = Float32Array.from(new Int16Array(bytes.buffer), (value) => value / 32767);
  const rgb = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  return { part, rgb, side, xyz };
}

// The screen's right, its up, and the way to the reader, in the body's x, y and z.
function axes() {
  const [c, s] = [Math.cos(view.yaw), Math.sin(view.yaw)];
  const [up, back] = [Math.cos(view.pitch), Math.sin(view.pitch)];
  return [[c, -s, 0], [back * s, back * c, up], [-up * s, -up * c, back]];
}

function projected(xyz, frame, scale) {
  const seen = new Float32Array(xyz.length);
  for (let n = 0; n < xyz.length; n += 3) {
    const [x, y, z] = frame.map((a) => a[0] * xyz[n] + a[1] * xyz[n + 1] + a[2] * xyz[n + 2]);
    seen.set([width / 2 + scale * x, height / 2 - scale * y, scale * z], n);
  }
  return seen;
}

// The scale at which the first view nearly fills the canvas.
function scaleToFit() {
  let reach = 0;
  for (const { xyz } of skins) {
    const seen = projected(xyz, axes(), 1000);
    for (let n = 0; n < seen.length; n += 3) {
      reach = Math.max(reach, Math.abs(seen[n] / width - 0.5), Math.abs(seen[n + 1] / height - 0.5));
    }
  }
  return 450 / reach;
}

function fillTriangle(seen, a, b, c, rgb) {
  const [x, y, z] = [seen[a], seen[a + 1], seen[a + 2]];
  const [ux, uy, uz] = [seen[b] - x, seen[b + 1] - y, seen[b + 2] - z];
  const [vx, vy, vz] = [seen[c] - x, seen[c + 1] - y, seen[c + 2] - z];
  const [nx, ny, area] = [uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx];
  if (area === 0) return;
  const lit = (Math.sign(area) * (LIGHT[0] * nx - LIGHT[1] * ny + LIGHT[2] * area)) / Math.hypot(nx, ny, area);
  const shade = 0.45 + 0.6 * Math.max(lit, 0);
  const right = Math.min(x + Math.max(0, ux, vx), width - 1);
  const bottom = Math.min(y + Math.max(0, uy, vy), height - 1);
  for (let row = Math.max(Math.ceil(y + Math.min(0, uy, vy)), 0); row <= bottom; row++) {
    for (let column = Math.max(Math.ceil(x + Math.min(0, ux, vx)), 0); column <= right; column++) {
      const u = ((column - x) * vy - (row - y) * vx) / area;
      const v = ((row - y) * ux - (column - x) * uy) / area;
      const [pixel, depth] = [row * width + column, z + u * uz + v * vz];
      if (u < -1e-4 || v < -1e-4 || u + v > 1 + 1e-4 || depth <= depths[pixel]) continue;
      depths[pixel] = depth;
      for (let k = 0; k < 3; k++) picture.data[4 * pixel + k] = shade * rgb[k];
    }
  }
}

function drawAxes(frame) {
  const [x, y, length] = [90, height - 90, 55];
  Object.assign(context, { font: "24px sans-serif", textAlign: "center", textBaseline: "middle" });
  context.lineWidth = 2;
  [..."xyz"].forEach((name, k) => {
    const [right, up] = [length * frame[0][k], length * frame[1][k]];
    context.beginPath();
    context.moveTo(x, y);
    context.lineTo(x + right, y - up);
    context.stroke();
    context.fillText(name, x + 1.3 * right, y - 1.3 * up);
  });
}

function draw() {
  const frame = axes();
  due = false;
  picture.data.fill(255);
  depths.fill(-Infinity);
  for (const { part, rgb, side, xyz } of skins) {
    if (!document.getElementById(`show-${part}`).checked) continue;
    const seen = projected(xyz, frame, fitted * view.zoom);
    for (let point = 0; point < xyz.length / 3; point++) {
      if (point % side === side - 1 || point % side ** 2 >= side * (side - 1)) continue;
      const [here, below] = [3 * point, 3 * (point + side)];
      fillTriangle(seen, here, below, below + 3, rgb);
      fillTriangle(seen, here, below + 3, here + 3, rgb);
    }
  }
  context.putImageData(picture, 0, 0);
  drawAxes(frame);
}

function change(right = 0, down = 0, closer = 1) {
  view.yaw += right;
  view.pitch = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, view.pitch + down));
  view.zoom = Math.max(0.5, Math.min(12, view.zoom * closer));
  if (!due) requestAnimationFrame(draw);
  due = true;
}

const KEYS = {
  ArrowLeft: [-0.1],
  ArrowRight: [0.1],
  ArrowUp: [0, -0.1],
  ArrowDown: [0, 0.1],
  "+": [0, 0, 1.25],
  "-": [0, 0, 0.8],
};
canvas.addEventListener("keydown", (event) => {
  if (!(event.key in KEYS)) return;
  event.preventDefault();
  change(...KEYS[event.key]);
});
canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
canvas.addEventListener("pointermove", (event) => {
  if (event.buttons) change(event.movementX / 120, event.movementY / 120);
});
document.getElementById("closer").addEventListener("click", () => change(...KEYS["+"]));
document.getElementById("further").addEventListener("click", () => change(...KEYS["-"]));
document.getElementById("reset").addEventListener("click", () => {
  Object.assign(view, START);
  change();
});
for (const box of document.querySelectorAll("input")) box.addEventListener("change", () => change());
draw();
