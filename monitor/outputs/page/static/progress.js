// How far along the patient is: a bar for each block, with a cup where a break comes.

import { add } from "./hands.js";

const WIDTH = 940;
const HEIGHT = 22;
const MOST_GAP = 64;

const group = document.getElementById("progress");
let drawn = "";

export function drawProgress(blocks) {
  if (drawn === JSON.stringify(blocks)) return;
  drawn = JSON.stringify(blocks);
  group.replaceChildren();
  // A sign stands after the calibration, before each break, and at the end.
  const gap = Math.min(MOST_GAP, 0.33 * WIDTH / blocks.length);
  const signs = blocks.map((block, place) => [
    ...(block.calibrates && !blocks[place + 1]?.calibrates ? ["star"] : []),
    ...(block.break_follows ? ["cup"] : []),
    ...(place === blocks.length - 1 ? ["flag"] : []),
  ]);
  const gaps = signs.map((own) => gap * (own.length || 0.25));
  const sum = (values) => values.reduce((total, each) => total + each, 0);
  const perTrial = (WIDTH - sum(gaps)) / sum(blocks.map((block) => block.n_trials));
  let x = -WIDTH / 2;
  blocks.forEach(({ n_trials: trials, n_done: done }, place) => {
    const bar = { x, y: -HEIGHT / 2, height: HEIGHT, rx: HEIGHT / 2 };
    add(group, "rect", { ...bar, class: "to-do", width: trials * perTrial });
    add(group, "rect", { ...bar, class: "done", width: done * perTrial });
    x += trials * perTrial;
    signs[place].forEach((sign, order) => add(group, "use", {
      href: `#${sign}`,
      class: done === trials ? "reached" : "ahead",
      transform: `translate(${x + (order + 0.5) * gap}) scale(${gap / 280})`,
    }));
    x += gaps[place];
  });
}
