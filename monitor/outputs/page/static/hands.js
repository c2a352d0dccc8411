// A right hand as its owner sees it, palm up. The left is its mirror image.
// The origin is the wrist, y points down, and angles are in degrees.

const FINGERS = [
  { x: -70, y: -176, length: 132, width: 39, spread: -15 },
  { x: -26, y: -198, length: 168, width: 43, spread: -6 },
  { x: 21, y: -206, length: 184, width: 45, spread: 1 },
  { x: 67, y: -196, length: 166, width: 44, spread: 9 },
];
// Each bone's share of the finger, and how far its joint bends in a fist.
const BONES = [[0.45, 78], [0.3, 100], [0.25, 42]];
const THUMB = {
  width: 50,
  open: [[52, -58], [118, -102], [164, -170]],
  closed: [[52, -58], [96, -122], [26, -150]],
};
const PALM = "M-56 40C-56 -10 -90 -50 -90 -176L-26 -204L21 -212L89 -196C90 -160 92 -140 100 -120"
  + "L104 -62C84 -30 58 -14 58 40L64 110H-62Z";
const CREASES = "M-74 -140C-40 -146 -6 -152 24 -176M74 -150C20 -128 0 -80 10 -26M-34 8C-10 14 14 14 36 8";
const SLEEVE = "M-72 72Q0 58 74 72L96 330H-94Z";
const RAYS = [-80, -53, -27, 0, 27, 53, 80].map((angle) => {
  const [x, y] = [Math.sin(radians(angle)), -Math.cos(radians(angle))];
  return `M${175 * x} ${175 * y - 140}L${220 * x} ${220 * y - 140}`;
}).join("");
// Closing and resting are marked by strokes of the same total length, and so the same light.
const MARKS = {
  close: "M-40 -462L0 -432L40 -462",
  rest: "M-50 -447H50",
  help: "M-215 -105H-135M-167 -137L-135 -105L-167 -73M225 -105H145M177 -137L145 -105L177 -73",
  raise: "M-175 -110V-260M-215 -220L-175 -260L-135 -220",
  lower: "M-175 -330V-180M-215 -220L-175 -180L-135 -220",
};
const EDGE = 6;

function radians(degrees) {
  return degrees * Math.PI / 180;
}

export function add(parent, name, attributes) {
  const element = document.createElementNS(parent.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return parent.appendChild(element);
}

function through(points) {
  return `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;
}

// The joints as seen from above: a bone that bends toward the eye looks shorter, then turns back.
function joints(finger, grip) {
  const points = [[finger.x, finger.y]];
  const direction = radians(finger.spread * (1 - 0.7 * grip));
  let bent = 0;
  for (const [share, bend] of BONES) {
    bent += bend * grip;
    const seen = finger.length * share * Math.cos(radians(bent));
    const [x, y] = points.at(-1);
    points.push([x + seen * Math.sin(direction), y - seen * Math.cos(direction)]);
  }
  return points;
}

export class Hand {
  constructor(group) {
    this.group = group;
    group.classList.add("hand");
    const placed = add(group, "g", { transform: "translate(290 195)" });
    const arm = add(placed, "g", { class: "arm" });
    const stroke = (kind, width) => add(arm, "path", { class: kind, "stroke-width": width });
    add(arm, "path", { class: "palm", d: PALM });
    this.roots = [...FINGERS, THUMB].map(({ width }) => stroke("skin", width));
    add(arm, "path", { class: "crease", d: CREASES });
    add(arm, "path", { class: "sleeve", d: SLEEVE });
    // The ends get an edge as they fold, to stand out against the palm.
    this.ends = [...FINGERS, THUMB].map(({ width }) => [
      stroke("edge", width + EDGE), stroke("skin", width),
    ]);
    add(placed, "path", { class: "line rays", d: RAYS });
    this.mark = add(placed, "path", { class: "line" });
    this.close(0);
  }

  // part: idle, resting, cued, hit or assisted. move: close, raise, lower, or "".
  pose(part, move) {
    Object.assign(this.group.dataset, { part, move });
    const mark = { cued: MARKS[move], resting: MARKS.rest, assisted: MARKS.help }[part];
    this.mark.setAttribute("d", mark ?? "M0 0");
  }

  // grip: 0 is open, and 1 a fist.
  close(grip) {
    this.grip = grip;
    this.group.dataset.grip = grip.toFixed(2);
    const thumb = THUMB.open.map((open, joint) => open.map(
      (value, axis) => value + (THUMB.closed[joint][axis] - value) * grip ** 2,
    ));
    [...FINGERS.map((finger) => joints(finger, grip)), thumb].forEach((points, digit) => {
      this.roots[digit].setAttribute("d", through(points.slice(0, 2)));
      const [edge, skin] = this.ends[digit];
      for (const path of [edge, skin]) path.setAttribute("d", through(points.slice(1)));
      edge.setAttribute("opacity", Math.min(Math.max(2.5 * grip - 0.6, 0), 0.55));
    });
  }
}
