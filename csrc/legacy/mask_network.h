/* From the band powers of successive frames to a gain for each band. */
#ifndef STETHOS_MASK_NETWORK_H
#define STETHOS_MASK_NETWORK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "legacy/layouts.h"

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

/* The gains, in Q16, of the frame lags[MASK_FAR] before the newest. */
void stethos_mask_gains(const stethos_mask_features *f, const stethos_mask_model *model, int32_t bias_q14,
                        int32_t *gains_q16);

#endif
