// An Arduino Uno under simavr, in real time: uno SKETCH.elf FD
// FD is its serial line. Each change of a relay's pin is printed with the monotonic time.
// On standard input, s presses the stop button, and g lets go of it.

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include <simavr/avr_extint.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

#define HERTZ 16000000

static int serial, has_room = 1, levels[2];

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static void on_byte(avr_irq_t *irq, uint32_t value, void *data) {
  char byte = value;
  if (write(serial, &byte, 1) < 0) return;  // nobody has the port open
}

static void on_room(avr_irq_t *irq, uint32_t value, void *room) { has_room = room != NULL; }

static void on_pin(avr_irq_t *irq, uint32_t value, void *is_right) {
  int hand = is_right != NULL, level = value & 1;
  if (level == levels[hand]) return;
  levels[hand] = level;
  printf("%s %s %.4f\n", level ? "closed" : "open", hand ? "right" : "left", now());
  fflush(stdout);
}

static void no_sleep(avr_t *avr, avr_cycle_count_t cycles) {}

static void set_button(avr_t *avr, int pressed) {
  avr_ioport_external_t pull = {.name = 'D', .mask = 1 << 2, .value = pressed << 2};
  avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL('D'), &pull);
  avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), 2), pressed);
}

int main(int argc, char **argv) {
  elf_firmware_t firmware = {0};
  if (argc != 3 || elf_read_firmware(argv[1], &firmware)) return 2;
  serial = atoi(argv[2]);
  fcntl(serial, F_SETFL, O_NONBLOCK);
  fcntl(0, F_SETFL, O_NONBLOCK);

  avr_t *avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  firmware.frequency = HERTZ;
  avr_load_firmware(avr, &firmware);
  avr->sleep = no_sleep;
  uint32_t flags = 0, uart = AVR_IOCTL_UART_GETIRQ('0');
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
  avr_irq_register_notify(avr_io_getirq(avr, uart, UART_IRQ_OUTPUT), on_byte, NULL);
  avr_irq_register_notify(avr_io_getirq(avr, uart, UART_IRQ_OUT_XON), on_room, avr);
  avr_irq_register_notify(avr_io_getirq(avr, uart, UART_IRQ_OUT_XOFF), on_room, NULL);
  avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), 7), on_pin, NULL);
  avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), 0), on_pin, avr);
  avr_extint_set_strict_lvl_trig(avr, 0, 0);  // or it polls the button's pin at every cycle
  set_button(avr, 0);

  while (avr->cycle < HERTZ / 100) avr_run(avr);
  puts("started");
  fflush(stdout);

  for (double began = now() - 0.01;; usleep(1000)) {
    char byte;
    for (double due = (now() - began) * HERTZ; avr->cycle < due;) {
      if (avr_run(avr) >= cpu_Done) return 1;
    }
    while (has_room && read(serial, &byte, 1) == 1) {
      avr_raise_irq(avr_io_getirq(avr, uart, UART_IRQ_INPUT), (uint8_t)byte);
    }
    if (read(0, &byte, 1) == 1) set_button(avr, byte == 's');
  }
}
