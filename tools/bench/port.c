/* A port of stethos_device.h for counting instructions. Its line and its I2S microphone are arrays, and time stands. */
#include "stethos_device.h"

static uint8_t memory[STETHOS_DEVICE_MEMORY];
static stethos_device *device;
static const uint8_t *command;
static const int32_t *heard, *heard_end;
static volatile uint8_t uart;

static size_t read_line(void *user, uint8_t *bytes, size_t most) {
    return *command ? (*bytes = *command++, 1) : 0;
}

static size_t write_line(void *user, const uint8_t *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uart = bytes[i];
    }
    return count;
}

static uint32_t microseconds(void *user) {
    return 0;
}

static bool start(void *user, uint32_t hz) {
    return true;
}

static int32_t take(void *user, void *words, size_t most, uint32_t *lost) {
    size_t count = 0;
    for (; count < most && heard < heard_end; count++) {
        ((int32_t *)words)[count] = *heard++;
    }
    return (int32_t)count;
}

static void stop(void *user) {
}

void *memcpy(void *to, const void *from, size_t count) {
    for (size_t i = 0; i < count; i++) {
        ((volatile char *)to)[i] = ((const char *)from)[i];
    }
    return to;
}

void begin(const uint8_t *start_command) {
    static const stethos_port port = {.read = read_line,
                                      .write = write_line,
                                      .microseconds = microseconds,
                                      .words = STETHOS_WORDS_I2S32,
                                      .lowest_hz = 8000,
                                      .gain_db = 24,
                                      .start = start,
                                      .take = take,
                                      .stop = stop};
    command = start_command;
    device = stethos_device_init(memory, sizeof memory, &port);
    while (*command) {
        stethos_device_step(device);
    }
}

void hear(const int32_t *words, size_t count) {
    for (heard = words, heard_end = words + count; heard < heard_end;) {
        stethos_device_step(device);
    }
}
