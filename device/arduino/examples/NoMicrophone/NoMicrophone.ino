// For any 32-bit board with 64 kB of RAM, with nothing wired to it. It computes on a sound that the computer sends,
// and the computer checks every bit:
//
//     stethos verify heart.wav --pipeline pcg-denoise --port PORT --baud 921600
#include <StethosArduino.h>

static uint8_t memory[STETHOS_DEVICE_MEMORY]; // add STETHOS_MODEL_MEMORY to use --model
static stethos_device *device;

void setup() {
    stethos_port port = stethosOnSerial("Arduino", 921600);
    device = stethos_device_init(memory, sizeof memory, &port);
}

void loop() {
    stethos_device_step(device); // it never sleeps, as some boards keep only 64 bytes that have not been read
}
