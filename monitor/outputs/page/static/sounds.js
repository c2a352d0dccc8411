// A tune for each cue, and its words in a voice that runs on this computer.

// Semitones above 440 Hz. The trials' tunes have the same notes, and so the same loudness.
const TUNES = {
  imagine_left: [7, 3, 0],
  imagine_right: [0, 3, 7],
  rest: [3, 0, 7],
  relax: [-5],
  eyes_open: [0, 7, 12, 12],
  eyes_closed: [12, 7, 0, -5],
  raise_left: [-5, 0],
  lower_left: [0, -5],
  raise_right: [7, 12],
  lower_right: [12, 7],
  hit: [15, 19, 22, 27],
  assisted: [2, 2],
  calibrated: [0, 5, 9, 12, 17],
  break: [10, 5, 10, 5],
  paused: [-2, -2],
  no_signal: [-2, -8, -2, -8],
  ended: [-2, -7],
  failed: [-4, -9, -14],
  finished: [3, 7, 10, 15, 15],
  test: [0, 3, 7, 12],
};
const OWN_SCALE = [-2, 5, 10, 14, 17];
const ODD_VOICES = /^com\.apple\.(eloquence|speech\.synthesis)/;
const NOTE_S = 0.09;
const RING_S = 0.45;
const VOLUME = 0.22;

let audio;
let speaking;

function context() {
  audio ??= new AudioContext();
  return audio;
}

// A browser keeps a page silent until it has had a click or a key.
export function unlock() {
  context().resume().catch(() => {});
}

export function canPlay() {
  return context().state === "running";
}

// A voice that is not local would send the words to its maker.
export function voiceFor(language) {
  const family = (tag) => tag.toLowerCase().split(/[-_]/)[0];
  const voices = (window.speechSynthesis?.getVoices() ?? []).filter(
    (voice) => voice.localService && family(voice.lang) === family(language),
  );
  // Safari calls every voice the default, its joke voices too.
  const defaults = voices.filter((voice) => voice.default);
  if (defaults.length === 1) return defaults[0];
  return voices.find((voice) => !ODD_VOICES.test(voice.voiceURI)) ?? voices[0];
}

// A protocol's own cues are numbered, and the digits of the number choose the notes.
function ownTune(number) {
  const digits = (number + 1).toString(OWN_SCALE.length).padStart(3, "0");
  return [...digits].map((digit) => OWN_SCALE[digit]);
}

function strike(semitones, at) {
  const tone = new OscillatorNode(audio, { type: "triangle", frequency: 440 * 2 ** (semitones / 12) });
  const level = new GainNode(audio, { gain: 0 });
  level.gain.setValueAtTime(0, at);
  level.gain.linearRampToValueAtTime(VOLUME, at + 0.012);
  level.gain.exponentialRampToValueAtTime(0.001, at + RING_S);
  tone.connect(level).connect(audio.destination);
  tone.start(at);
  tone.stop(at + RING_S);
}

// tune: a name in TUNES, or the number of a protocol's own cue.
export function announce(tune, words, language) {
  clearTimeout(speaking);
  window.speechSynthesis?.cancel();
  if (!canPlay()) return;
  const notes = typeof tune === "number" ? ownTune(tune) : TUNES[tune] ?? [];
  notes.forEach((note, place) => strike(note, audio.currentTime + place * NOTE_S));
  const voice = voiceFor(language);
  if (!voice || !words) return;
  // Some voices spell out words in capitals.
  const speech = new SpeechSynthesisUtterance(words === words.toUpperCase() ? words.toLowerCase() : words);
  Object.assign(speech, { voice, lang: voice.lang });
  speaking = setTimeout(() => speechSynthesis.speak(speech), 1000 * NOTE_S * notes.length);
}
