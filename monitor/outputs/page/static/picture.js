// Puts a scene on the screen. Users' text only ever goes into textContent.

import { Hand } from "./hands.js";

const byId = (id) => document.getElementById(id);
const hands = { left: new Hand(byId("left-hand")), right: new Hand(byId("right-hand")) };
const MOVES = { imagine: "close", raise: "raise", lower: "lower" };
const PICTURES = { no_cue: "dot", sound_check: "sound" };
// Around the fixation point, each of the same length.
const POINTERS = {
  imagine_left: "M-18 -36L-66 0L-18 36",
  imagine_right: "M18 -36L66 0L18 36",
  rest: "M-28 -34H28M-28 34H28",
};
// Only a hit makes a fist.
const MOST_GRIP = 0.62;
const GRIP_S = 0.14;

let closing = { hand: null, grip: 0 };
let moving = false;

function pictureOf(scene) {
  if (scene.state !== "cue") return PICTURES[scene.state] ?? scene.state;
  if (scene.own !== null) return "text";
  return scene.cue.startsWith("eyes_") ? scene.cue : "hands";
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
  const cued = hands[side] ?? null;
  for (const hand of Object.values(hands)) {
    if (hand === cued) hand.pose(scene.hit ? "hit" : "cued", MOVES[verb]);
    else hand.pose(cued || scene.cue === "rest" ? "resting" : "idle", "");
    if (isNew && hand.grip) hand.close(0);
  }
  const pointer = scene.own === null && !scene.hit ? POINTERS[scene.cue] : null;
  byId("pointer").setAttribute("d", pointer ?? "M0 0");
  closing = { hand: cued, grip: scene.hit ? 1 : MOST_GRIP * (scene.grip ?? 0) };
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
  const changes = [
    write("headline", scene.hit ? words.praise.toUpperCase() : scene.headline),
    write("sentence", scene.hit ? "" : scene.sentence),
  ];
  if (isNew || changes.includes(true)) fitWords();
  for (const id of ["play", "heard", "hints", "sides"]) write(id, words[id]);
  write("voiceless", voice ? "" : words.voiceless);
  byId("time-left").style.transform = `scaleX(${scene.left ?? 0})`;
  byId("muted").classList.toggle("absent", sound || scene.state === "sound_check");
  byId("stopped").classList.toggle("absent", !scene.stopped);
}
