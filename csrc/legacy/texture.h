/* What the `network` method of noise-detect hears in a frame: the level, spread, steadiness and rhythm of eight
 * bands. It is built up window by window, `step` counting them from the frame's start. */
#ifndef STETHOS_TEXTURE_H
#define STETHOS_TEXTURE_H

#include "legacy/layouts.h"

enum { TEXTURE_WINDOW = 128, TEXTURE_HOP = 50, TEXTURE_STEPS = 118, TEXTURE_BANDS = 8 };

typedef struct {
    uint16_t hann_q16[TEXTURE_WINDOW];
    uint16_t logs_q10[TEXTURE_BANDS][TEXTURE_STEPS];
} stethos_texture;

void stethos_texture_init(stethos_texture *s);
void stethos_texture_add(stethos_texture *s, const int16_t *window, int32_t step);
void stethos_texture_finish(const stethos_texture *s, int32_t *features_q14);

#endif
