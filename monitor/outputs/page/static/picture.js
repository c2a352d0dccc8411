// Puts a scene on the screen. Users' text only ever goes into textContent.

import { Hand } from "./hands.js";
import { drawProgress } from "./progress.js";

const byId = (id) => document.getElementById(id);
const hands = { left: new Hand(byId("left-hand")), right: new Hand(byId("right-hand")) };
const MOVES = { imagine: "close", raise: "raise", lower: "lower" };
const PICTURES = { no_cue: "dot", sound_check: "sound", no_signal: "waiting" };
// Around the fixation point, each of the same length.
const POINTERS = {
  imagine_left: "M-18 -36L-66 0L-18 36",
  imagine_right: "M18 -36L66 0L18 36",
  rest: "M-28 -34H28M-28 34H28",
};
// Only a movement makes a fist.
const MOST_GRIP = 0.62;
const GRIP_S = 0.14;

let closing = { hand: null, grip: 0 };
let moving = false;

function pictureOf(scene) {
  if (scene.state !== "cue") return PICTURES[scene.state] ?? scene.state;
  if (scene.own !== null) return "text";
  if (scene.cue === "break" && !scene.hand) return "break";
  return scene.cue.startsWith("eyes_") && !scene.hand ? scene.cue : "hands";
}

function moveOn(before) {
  requestAnimationFrame((now) => {
    const { hand, grip } = closing;
    moving = hand !== null && Math.abs(grip - hand.grip) > 0.004;
    if (!moving) return;
    const step = 1 - Math.exp(-Math.max(now - before, 0) / 1000 / GRIP_S);
    hand.close(hand.grip + (grip - hand.grip) * step);
    moveOn(now);
  });
}

function poseHands(scene, isNew) {
  const [verb, side] = scene.own === null ? scene.cue.split("_") : [];
  const cued = hands[scene.hand ?? side] ?? null;
  const part = scene.hit ? "hit" : scene.assisted ? "assisted" : "cued";
  for (const hand of Object.values(hands)) {
    if (hand === cued) hand.pose(part, MOVES[verb] ?? "");
    else hand.pose(cued || scene.cue === "rest" ? "resting" : "idle", "");
    if (hand.grip && (hand !== cued || (isNew && !scene.hand))) hand.close(0);
  }
  const pointer = scene.own === null && !scene.hand ? POINTERS[scene.cue] : null;
  byId("pointer").setAttribute("d", pointer ?? "M0 0");
  closing = { hand: cued, grip: scene.hand ? 1 : MOST_GRIP * (scene.grip ?? 0) };
  if (!moving) {
    moving = true;
    moveOn(performance.now());
  }
}

export function fitWords() {
  const words = byId("words");
  for (let size = 1; size > 0.15; size *= 0.9) {
    words.style.fontSize = `${size}em`;
    if (words.scrollHeight <= words.clientHeight) break;
  }
}

function write(id, text) {
  const changed = byId(id).textContent !== text;
  if (changed) byId(id).textContent = text;
  return changed;
}

export function draw({ scene, words, language, shift }, { isNew, sound, voice }) {
  const picture = pictureOf(scene);
  Object.assign(document.body.dataset, { state: scene.state, picture, shift });
  if (document.body.dataset.cue !== scene.cue) document.body.dataset.cue = scene.cue;
  document.documentElement.lang = language;
  document.title = words.title;
  for (const part of document.querySelectorAll("[data-in]")) {
    part.classList.toggle("absent", !part.dataset.in.split(" ").includes(picture));
  }
  poseHands(scene, isNew);
  drawProgress(scene.blocks ?? []);
  const moved = scene.hit ? words.praise : scene.assisted && words.assisted;
  const changes = [
    write("headline", moved ? moved.toUpperCase() : scene.headline),
    write("sentence", moved ? "" : scene.sentence),
  ];
  if (isNew || changes.includes(true)) fitWords();
  for (const id of ["play", "heard", "hints", "sides"]) write(id, words[id]);
  write("voiceless", voice ? "" : words.voiceless);
  byId("time-left").style.transform = `scaleX(${scene.left ?? 0})`;
  byId("muted").classList.toggle("absent", sound || scene.state === "sound_check");
  byId("stopped").classList.toggle("absent", !scene.stopped);
}
