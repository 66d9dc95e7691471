/* The two descriptions of a 3 s frame at 2 kHz that noise-detect classifies. Each is built up
 * window by window, `step` counting them from the frame's start. States start as zeros. */
#ifndef STETHOS_NOISE_FEATURES_H
#define STETHOS_NOISE_FEATURES_H

#include "kernels/trace.h"
#include "models/layouts.h"

#define NOISE_FRAME 6000

/* Ramos et al.: how unevenly each bin's slow envelope is spread over the frame. */
enum { IMBALANCE_WINDOW = 40, IMBALANCE_HOP = 10, IMBALANCE_BINS = 33, IMBALANCE_POINTS = 24, IMBALANCE_FEATURES = 7 };

typedef struct {
    int32_t trajectories_q8[IMBALANCE_POINTS][IMBALANCE_BINS];
} stethos_imbalance;

void stethos_imbalance_add(stethos_imbalance *s, const int16_t *window, int32_t step);

/* Also readies the state for the next frame. */
void stethos_imbalance_finish(stethos_imbalance *s, int32_t *features_q14, const stethos_trace *trace);

/* The default: level, spread, steadiness and rhythm of eight bands. */
enum { TEXTURE_WINDOW = 128, TEXTURE_HOP = 50, TEXTURE_STEPS = 118, TEXTURE_BANDS = 8 };

typedef struct {
    uint16_t hann_q16[TEXTURE_WINDOW];
    uint16_t logs_q10[TEXTURE_BANDS][TEXTURE_STEPS];
} stethos_texture;

void stethos_texture_init(stethos_texture *s);
void stethos_texture_add(stethos_texture *s, const int16_t *window, int32_t step);
void stethos_texture_finish(const stethos_texture *s, int32_t *features_q14);

#endif
