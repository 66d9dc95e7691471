// The parts of arduino-esp32 that the examples use. board.cpp runs them on a PC.
#pragma once
#include <stddef.h>
#include <stdint.h>

#define ARDUINO_ARCH_ESP32
#define IRAM_ATTR

unsigned long micros();
void delay(uint32_t milliseconds);
void setup();
void loop();

struct HardwareSerial {
    size_t setRxBufferSize(size_t bytes);
    size_t setTxBufferSize(size_t bytes);
    void begin(unsigned long baud);
    int read();
    int availableForWrite();
    size_t write(const uint8_t *bytes, size_t count);
};
extern HardwareSerial Serial;

struct EspClass {
    const char *getChipModel();
};
extern EspClass ESP;

typedef int esp_err_t;
enum { ESP_OK, ESP_ERR_INVALID_ARG = 0x102, ESP_ERR_INVALID_STATE };
