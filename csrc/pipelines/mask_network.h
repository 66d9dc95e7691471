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

typedef struct {
    uint16_t size, bands, slow_shift;
    uint16_t lags[3]; /* the last is how many frames the network looks ahead */
    const uint16_t *edges;
    const int8_t *context, *context_bias, *spread, *local, *band_bias, *narrow, *narrow_bias, *gain, *gain_bias;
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
