/* Cancels mains hum, with no delay. Until it has found hum, it leaves every sample as it is.
 *
 * hum_search.c looks for a line that holds its size and phase through the quiet moments of a sound.
 * hum_tracker.c then learns each harmonic, follows the frequency, and says when the hum has gone.
 */
#ifndef STETHOS_HUM_H
#define STETHOS_HUM_H

#include <stdbool.h>
#include <stddef.h>

#include "kernels/trace.h"

enum { HUM_OFF, HUM_AUTO, HUM_50_HZ, HUM_60_HZ };
enum { HUM_SEARCH_RATE = 500, HUM_FRAME = 24, HUM_LINES = 6, HUM_GROUPS = 16 };
enum { HUM_HARMONICS = 21, HUM_FOLD = 128, HUM_TABLE = 256 };

/* Four frames of one line, each weighted by the inverse of its power. */
typedef struct {
    int32_t sum[2];
    uint64_t weight;
} stethos_hum_group;

typedef struct {
    uint32_t factor, until_output, scale_q30; /* of the decimator */
    uint32_t integrators[4], combs[4];
    int32_t previous_q7, steps_q7[HUM_FRAME];
    uint32_t filled, turn, frames; /* samples of the frame; its start modulo 50; frames since the search began */
    int32_t lines_q7[HUM_LINES][2];
    uint64_t powers[HUM_LINES][2]; /* of the two frames before, the older first */
    stethos_hum_group groups[HUM_LINES][HUM_GROUPS];
    uint32_t sizes[HUM_GROUPS]; /* the sum of the input's magnitudes during each group */
    uint32_t harmonic_seen;     /* in so many searches in a row */
} stethos_hum_search;

/* Powers and variances are log2, in Q16. */
typedef struct {
    int32_t size_q8[2], heard_q8[2]; /* the estimate, and the part of it that is taken away */
    int32_t power, doubt;            /* of the estimate, and its variance */
} stethos_hum_harmonic;

typedef struct {
    uint32_t phase, step, usual_step; /* 2^32 is two cycles */
    uint32_t length, until_update, blocks, harmful_blocks, harmonic_count;
    int32_t phase_doubt, shared_doubt, determinant; /* the covariance of the phase and its change in a block */
    int32_t last_input, last_residual_q4;
    uint32_t input_size, residual_size; /* sums of magnitudes in this block */
    stethos_hum_harmonic harmonics[HUM_HARMONICS];
    int32_t fold_q4[HUM_FOLD];
    int32_t table_q4[HUM_TABLE + 1]; /* one cycle, and its first entry again */
} stethos_hum_tracker;

typedef struct {
    uint32_t rate, mains;
    bool locked;
    union {
        stethos_hum_search search;
        stethos_hum_tracker tracker;
    } as;
} stethos_hum;

/* `rate` is a multiple of 500 from 2000 to 8000, and `mains` is HUM_AUTO, HUM_50_HZ or HUM_60_HZ. */
void stethos_hum_init(stethos_hum *hum, uint32_t rate, uint32_t mains);

/* In and out: int16, in place. Output does not depend on how the samples are divided between calls. */
void stethos_hum_run(stethos_hum *hum, int16_t *x, size_t count, uint32_t *saturations, const stethos_trace *trace);

#endif
