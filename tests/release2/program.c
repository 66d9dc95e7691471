/* example PIPELINE PRESET METHOD MODEL: int16 in, interleaved outputs out, and its shape and findings on standard
 * error. */
#include <stdio.h>
#include <stdlib.h>

#include "stethos.h"

/* Each declaration, with the type that was released. */
static bool (*const preset)(stethos_settings *, const char *, const char *) = stethos_preset;
static bool (*const set)(stethos_settings *, const char *, int32_t) = stethos_set;
static bool (*const load_model)(stethos_settings *, const void *, size_t) = stethos_load_model;
static size_t (*const size)(const stethos_settings *) = stethos_size;
static stethos *(*const init)(void *, size_t, const stethos_settings *) = stethos_init;
static void (*const on_finding)(stethos *, stethos_finding_fn, void *) = stethos_on_finding;
static void (*const push)(stethos *, const int16_t *, size_t, int16_t *const *) = stethos_push;
static uint32_t (*const asked[])(const stethos *) = {stethos_rate, stethos_outputs, stethos_delay, stethos_saturations};
typedef char limits_hold[STETHOS_FINDING_VALUES == 3 && STETHOS_MAX_PARAMS >= 32 ? 1 : -1];

static uint8_t memory[32768]; /* as in release 2's manual */
static uint32_t model[16384];

static void print(void *file, const stethos_finding *f) {
    fprintf(file, "%lu %lu %ld %ld %ld\n", (unsigned long)f->start, (unsigned long)f->length, (long)f->values[0],
            (long)f->values[1], (long)f->values[2]);
}

static void step(stethos *s, int16_t sample) {
    int16_t made[2], *outputs[] = {made, made + 1};
    push(s, &sample, 1, outputs);
    fwrite(made, sizeof *made, asked[1](s), stdout);
}

int main(int count, char **args) {
    stethos_settings settings;
    if (count != 5 || !preset(&settings, args[1], args[2]) || size(&settings) > sizeof memory ||
        !set(&settings, "method", atoi(args[3]))) {
        return 1;
    }
    FILE *file = fopen(args[4], "rb");
    if (!file || !load_model(&settings, model, fread(model, 1, sizeof model, file)) || fclose(file)) {
        return 3;
    }
    stethos *s = init(memory, sizeof memory, &settings);
    if (!s) {
        return 2;
    }
    on_finding(s, print, stderr);
    fprintf(stderr, "%lu %lu %lu\n", (unsigned long)asked[0](s), (unsigned long)asked[1](s),
            (unsigned long)asked[2](s));
    for (int16_t sample; fread(&sample, sizeof sample, 1, stdin);) {
        step(s, sample);
    }
    for (uint32_t i = 0; i < asked[2](s); i++) {
        step(s, 0);
    }
    return asked[3](s) != 0;
}
