/* From the band powers of successive frames to a gain for each band. */
#ifndef STETHOS_MASK_NETWORK_H
#define STETHOS_MASK_NETWORK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    MASK_OVERLAP = 4,
    MASK_MAX_BANDS = 24,
    MASK_MAX_AHEAD = 7,
    MASK_LOCAL = 24, /* features of a band */
    MASK_CONTEXT = 16,
    MASK_HIDDEN = 24,
    MASK_NARROW = 8,
};

/* No pointers and no padding, so that a board can read one from a file. Its size is a multiple of 8. */
typedef struct stethos_mask_model {
    uint32_t size; /* a word, so that the weights are aligned */
    uint16_t bands, slow_shift;
    uint16_t lags[3]; /* the last is how many frames the network looks ahead */
    uint16_t edges[MASK_MAX_BANDS + 1];
    int8_t context[MASK_CONTEXT * 3 * MASK_MAX_BANDS], context_bias[MASK_CONTEXT];
    int8_t spread[MASK_HIDDEN * MASK_CONTEXT], local[MASK_HIDDEN * MASK_LOCAL], band_bias[MASK_MAX_BANDS * MASK_HIDDEN];
    int8_t narrow[MASK_NARROW * MASK_HIDDEN], narrow_bias[MASK_NARROW], gain[MASK_NARROW], gain_bias[8];
} stethos_mask_model;

/* log2 power in Q20 of each band, then of the whole frame. */
typedef int32_t stethos_mask_logs[MASK_MAX_BANDS + 1];

/* Starts as zeros. */
typedef struct {
    stethos_mask_logs history[2 * MASK_MAX_AHEAD + 2], fast, mean, floor, peak;
    uint32_t newest, age;
    bool started;
} stethos_mask_features;

/* Takes in the newest frame. A silent one leaves the trackers as they are. */
void stethos_mask_update(stethos_mask_features *f, const stethos_mask_model *model, const int32_t *logs, bool silent);

/* The gains, in Q16, of the frame lags[2] before the newest. */
void stethos_mask_gains(const stethos_mask_features *f, const stethos_mask_model *model, int32_t bias_q14,
                        int32_t *gains_q16);

#endif
