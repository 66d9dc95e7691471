/* The 3 s frame at 2 kHz that noise-detect judges, and the paper's description of it, which is built up
 * window by window, `step` counting them from the frame's start. Its state starts as zeros. */
#ifndef STETHOS_NOISE_FRAME_H
#define STETHOS_NOISE_FRAME_H

#include "pipelines/method.h"

#define NOISE_FRAME 6000

/* In: the score of the frame that has just ended, in Q16. Reports it, with its verdict. */
void stethos_judge_frame(const stethos_context *context, int32_t score_q16);

/* Ramos et al.: how unevenly each bin's slow envelope is spread over the frame. */
enum { IMBALANCE_WINDOW = 40, IMBALANCE_HOP = 10, IMBALANCE_BINS = 33, IMBALANCE_POINTS = 24, IMBALANCE_FEATURES = 7 };

typedef struct {
    int32_t trajectories_q8[IMBALANCE_POINTS][IMBALANCE_BINS];
} stethos_imbalance;

void stethos_imbalance_add(stethos_imbalance *s, const int16_t *window, int32_t step);

/* Also readies the state for the next frame. */
void stethos_imbalance_finish(stethos_imbalance *s, int32_t *features_q14, const stethos_trace *trace);

#endif
