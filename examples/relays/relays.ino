// An Arduino Uno that closes one relay for each hand, for the switch input of a stimulator or a
// hand robot. docs/devices.md gives the wiring and the lines that it speaks.
//
// It has run only in a simulator, never on a real board. It sets no current. Only a certified
// stimulator may touch a patient, and nothing on this board may be wired to one.

#include <avr/sleep.h>
#include <avr/wdt.h>

// How long a relay stays closed. The pause after a trial must be longer.
#ifndef CLOSED_MS
#define CLOSED_MS 2000
#endif

const uint8_t LEFT_PIN = 7, RIGHT_PIN = 8;
// Many relay boards close on LOW. For those, swap the two.
const uint8_t CLOSED = HIGH, OPEN = LOW;
// A normally closed button to ground, so that a broken wire stops it too.
const uint8_t STOP_PIN = 2;

const unsigned long PINGS_CEASED_MS = 750;
// So that the monitor has heard of the fault before any movement is taken again.
const unsigned long FAULT_HOLDS_MS = 1000;

char line[32];
uint8_t length = 0;
bool overlong = false, closed = false, pinged = false, stopped = false;
unsigned long closedAt, pingedAt, stoppedAt;

void openRelays() {
  digitalWrite(LEFT_PIN, OPEN);
  digitalWrite(RIGHT_PIN, OPEN);
  closed = false;
}

void reportState() {
  Serial.print(stopped ? F("FAULT the stop button is pressed\n") : F("READY\n"));
}

// A movement that is under way is never lengthened.
void move(uint8_t pin, const char *trial) {
  bool isNumber = *trial && strspn(trial, "0123456789") == strlen(trial);
  if (!isNumber || closed || stopped || !pinged) return;
  digitalWrite(pin, CLOSED);
  closed = true;
  closedAt = millis();
  Serial.print(F("MOVED "));
  Serial.print(trial);
  Serial.print('\n');
}

void obey() {
  if (!strcmp(line, "PING")) {
    pinged = true;
    pingedAt = millis();
    reportState();
  } else if (!strncmp(line, "MOVE left ", 10)) {
    move(LEFT_PIN, line + 10);
  } else if (!strncmp(line, "MOVE right ", 11)) {
    move(RIGHT_PIN, line + 11);
  } else {
    openRelays();  // SAFE, and whatever may be a garbled SAFE
  }
}

void take(char next) {
  if (next == '\n') {
    line[overlong ? 0 : length] = '\0';
    obey();
    length = 0;
    overlong = false;
  } else if (next == '\0' || length == sizeof line - 1) {
    overlong = true;
  } else if (next != '\r') {
    line[length++] = next;
  }
}

void watch() {
  unsigned long now = millis();
  if (digitalRead(STOP_PIN) == HIGH) {
    bool isNews = !stopped;
    stopped = true;
    stoppedAt = now;
    openRelays();
    if (isNews) reportState();
  } else if (stopped && now - stoppedAt >= FAULT_HOLDS_MS) {
    stopped = false;
  }
  if (pinged && now - pingedAt >= PINGS_CEASED_MS) pinged = false;
  if (closed && (!pinged || now - closedAt >= CLOSED_MS)) openRelays();
}

void setup() {
  openRelays();  // before the pins become outputs, so that no relay closes for a moment
  pinMode(LEFT_PIN, OUTPUT);
  pinMode(RIGHT_PIN, OUTPUT);
  pinMode(STOP_PIN, INPUT_PULLUP);
  Serial.begin(115200);
  set_sleep_mode(SLEEP_MODE_IDLE);
  wdt_enable(WDTO_250MS);  // if the sketch hangs, the board resets
}

void loop() {
  wdt_reset();
  watch();
  if (Serial.available()) {
    take(Serial.read());
  } else {
    sleep_mode();  // until a byte comes, or the next millisecond
  }
}
