// The link to the monitor. Each scene is answered once it has been painted: without that answer
// the protocol pauses. And without scenes the page takes its cue down.

import { draw, fitWords } from "./picture.js";
import { announce, canPlay, unlock, voiceFor } from "./sounds.js";

const ENDINGS = { 4000: "finished", 4001: "ended", 4002: "failed" };
const LEAVING = 1001; // Firefox gives this to a page that is being reloaded
const SILENCE_MS = 1500;
const RETRY_MS = 1000;
const SMALLEST_PX = 240;
const KEYS = { " ": "pause", ArrowLeft: "left", ArrowRight: "right" };
const byId = (id) => document.getElementById(id);

let link;
let newest;
let shown = {};
let lastBetween;
let framePending = false;
let silence;

function tell(message) {
  if (link?.readyState === WebSocket.OPEN) link.send(JSON.stringify(message));
}

function isVisible() {
  const hidden = document.hidden || document.visibilityState !== "visible";
  return !hidden && Math.min(innerWidth, innerHeight) >= SMALLEST_PX;
}

function isCalibrated({ blocks = [] }) {
  return blocks.some((block) => block.calibrates)
    && blocks.every((block) => !block.calibrates || block.n_done === block.n_trials);
}

function sound(scene, { words, language }, isNew) {
  if (scene.hit && !shown.hit) announce("hit", words.praise, language);
  else if (scene.assisted && !shown.assisted) announce("assisted", "", language);
  else if (isCalibrated(scene) && !isCalibrated(lastBetween ?? scene)) announce("calibrated", "", language);
  else if (isNew && !scene.hand) announce(scene.own ?? (scene.cue || scene.state), scene.speech, language);
}

function paint() {
  framePending = false;
  const message = newest;
  const { scene, number, language } = message;
  const isNew = scene.state !== shown.state || scene.onset !== shown.onset;
  const able = { sound: canPlay(), voice: Boolean(voiceFor(language)) };
  draw(message, { isNew, ...able });
  sound(scene, message, isNew);
  if (isNew && scene.state === "sound_check") byId("play").focus();
  shown = scene;
  if (scene.blocks?.length) lastBetween = scene;
  // A task that is posted from a frame's callback runs after that frame.
  setTimeout(() => tell({ type: "drawn", number: isVisible() ? number : null, ...able }));
}

function show(message) {
  newest = message;
  if (!framePending) requestAnimationFrame(paint);
  framePending = true;
}

function showOwn(state, headline) {
  const scene = { state, headline, sentence: "", speech: headline, cue: "", own: null, onset: 0 };
  show({ ...newest, number: null, scene });
  if (!isVisible()) paint(); // no frame will come, and the patient's eyes may be closed
}

function connect() {
  link = new WebSocket(`ws://${location.host}${location.pathname.replace(/[^/]*$/, "link")}?${window.name}`);
  link.onmessage = ({ data }) => {
    clearTimeout(silence);
    silence = setTimeout(() => showOwn("paused", newest.words.paused), SILENCE_MS);
    show(JSON.parse(data));
  };
  link.onclose = ({ code }) => {
    clearTimeout(silence);
    if (!(code in ENDINGS)) setTimeout(connect, RETRY_MS);
    const state = ENDINGS[code] ?? (code === LEAVING ? "paused" : "failed");
    if (newest) showOwn(state, newest.words[state]);
  };
}

function press(key) {
  tell({ type: "pressed", key });
}

addEventListener("keydown", (event) => {
  unlock();
  const letter = /^[a-z]$/i.test(event.key) ? event.key.toLowerCase() : event.code.replace("Key", "").toLowerCase();
  if (letter === "s") {
    event.preventDefault();
    press("stop");
  }
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  if (letter === "f") {
    const change = document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen();
    change.catch(() => {});
  }
  const isForButton = shown.state === "sound_check" && !event.key.startsWith("Arrow");
  if (event.key in KEYS && !isForButton) {
    event.preventDefault();
    press(KEYS[event.key]);
  }
});
addEventListener("click", unlock);
addEventListener("resize", fitWords);
document.addEventListener("visibilitychange", () => {
  if (!isVisible()) tell({ type: "drawn", number: null });
});

byId("play").onclick = () => {
  unlock();
  // The sound takes a moment to be unlocked.
  setTimeout(() => announce("test", newest.words.test, newest.language), 200);
  byId("heard").disabled = false;
  byId("heard").focus();
};
byId("heard").onclick = () => press("heard");

// Only a reloaded window is known to be where the patient looks. Any other takes a new name.
const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload";
if (!(isReload && window.name)) window.name = Math.random().toString(36).slice(2);
voiceFor("en"); // asking once makes the browser load its voices
connect();
