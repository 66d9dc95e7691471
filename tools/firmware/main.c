/* The least firmware that runs a pipeline: no C library, and no start-up code but a vector table.
 * A real one would fill `input` by DMA, and raise this interrupt for each block. */
#include "stethos.h"

enum { BLOCK = 64 };

int16_t input[BLOCK], outputs[2][BLOCK];
static uint8_t memory[28 * 1024]; /* at least stethos_size() */
static stethos *pipeline;

/* Out of line, so that a test can call it. */
__attribute__((noinline)) bool set_up(void) {
    stethos_settings settings;
    pipeline = stethos_preset(&settings, PIPELINE, PRESET) ? stethos_init(memory, sizeof memory, &settings) : NULL;
    return pipeline != NULL;
}

void on_block(void) {
    int16_t *const both[] = {outputs[0], outputs[1]};
    stethos_push(pipeline, input, BLOCK, both);
}

void reset(void) {
    for (bool ready = set_up(); ready;) {
        __asm__ volatile("wfi");
    }
    for (;;) {
    }
}

extern void stack_top(void);
__attribute__((section(".vectors"), used)) static void (*const vectors[17])(void) = {stack_top, reset, [16] = on_block};
