/* The drivers that the port in docs/c.md declares, for a process: its UART is standard input and output, and its ADC
 * hears a square wave. */
#include <poll.h>
#include <stdint.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

volatile uint16_t adc_ring[4096];
volatile uint32_t adc_count;
static uint32_t adc_hz, began_us, began_count;

uint32_t timer_us(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)(now.tv_sec * 1000000 + now.tv_nsec / 1000);
}

void adc_run(uint32_t hz) {
    adc_hz = hz;
    began_us = timer_us();
    began_count = adc_count;
}

/* It is called on every step, so it also does the interrupt's work. */
size_t uart_read(uint8_t *bytes, size_t most) {
    for (; adc_count - began_count < (uint64_t)(timer_us() - began_us) * adc_hz / 1000000; adc_count++) {
        adc_ring[adc_count % 4096] = adc_count % 100 < 50 ? 1500 : 2500;
    }
    if (poll(&(struct pollfd){.fd = 0, .events = POLLIN}, 1, 1) <= 0) {
        return 0;
    }
    ssize_t count = read(0, bytes, most);
    if (count <= 0) {
        exit(0);
    }
    return (size_t)count;
}

size_t uart_write(const uint8_t *bytes, size_t count) {
    ssize_t written = write(1, bytes, count);
    return written < 0 ? 0 : (size_t)written;
}
