#include "pipelines/mask_network.h"

#include "kernels/intmath.h"
#include "kernels/layer.h"

#define HISTORY_MASK (2 * MASK_MAX_AHEAD + 1)
#define QUICK_SHIFT 2
#define FAST_SHIFT 3

static void track(stethos_mask_features *f, const stethos_mask_model *model, const int32_t *logs) {
    f->age += f->age < 1u << 16;
    int settled = bit_length((uint32_t)max32((int32_t)f->age - (MASK_OVERLAP - 1), 1)) - 1;
    int slow = min32(settled, model->slow_shift), quick = min32(slow, QUICK_SHIFT), fast = min32(slow, FAST_SHIFT);
    for (size_t b = 0; b <= model->bands; b++) {
        f->fast[b] += shift_down(logs[b] - f->fast[b], fast);
        f->mean[b] += shift_down(logs[b] - f->mean[b], slow);
        f->peak[b] += shift_down(logs[b] - f->peak[b], logs[b] > f->peak[b] ? quick : slow);
        f->floor[b] += shift_down(f->fast[b] - f->floor[b], f->fast[b] < f->floor[b] ? quick : slow);
    }
}

STETHOS_VECTORISED void stethos_mask_update(stethos_mask_features *f, const stethos_mask_model *model,
                                            const int32_t *logs, bool silent) {
    size_t count = model->bands + 1u;
    if (!f->started) {
        for (size_t i = 0; i <= HISTORY_MASK; i++) {
            copy32(f->history[i], logs, count);
        }
        for (size_t b = 0; b < count; b++) {
            f->fast[b] = f->mean[b] = f->floor[b] = f->peak[b] = logs[b];
        }
        f->started = true;
    }
    f->newest = (f->newest + 1) & HISTORY_MASK;
    copy32(f->history[f->newest], logs, count);
    if (!silent) {
        track(f, model, logs);
    }
}

/* A quarter of the difference of two logs, as an activation. */
static inline int32_t feature(int32_t log, int32_t against) {
    return shift_down(log - against, LOG_BITS + 2 - ACTIVATION_BITS);
}

STETHOS_VECTORISED void stethos_mask_gains(const stethos_mask_features *f, const stethos_mask_model *model,
                                           int32_t bias_q14, int32_t *gains_q16) {
    int32_t bands = model->bands;
    uint32_t middle = f->newest - model->lags[2];
    const int32_t *now = f->history[middle & HISTORY_MASK];
    const int32_t *rows[10];
    rows[6] = f->fast;
    rows[7] = f->mean;
    rows[8] = f->floor;
    rows[9] = f->peak;
    for (size_t i = 0; i < 3; i++) {
        rows[2 * i] = f->history[(middle - model->lags[i]) & HISTORY_MASK];
        rows[2 * i + 1] = f->history[(middle + model->lags[i]) & HISTORY_MASK];
    }
    const int32_t *sideways[4] = {rows[0], now, rows[1], f->floor};

    int32_t shared[3 * MASK_MAX_BANDS], context[MASK_CONTEXT], spread[MASK_HIDDEN];
    for (int32_t b = 0; b < bands; b++) {
        shared[b] = feature(now[b], f->mean[b]);
        shared[bands + b] = feature(f->mean[b], f->peak[bands]);
        shared[2 * bands + b] = feature(f->floor[b], f->mean[b]);
    }
    layer_sums(model->context, model->context_bias, shared, 3u * model->bands, context, MASK_CONTEXT);
    layer_rectify(context, MASK_CONTEXT);
    fill32(spread, 0, MASK_HIDDEN);
    stethos_dense(model->spread, context, MASK_CONTEXT, spread, MASK_HIDDEN);

    for (int32_t b = 0; b < bands; b++) {
        int32_t local[MASK_LOCAL], hidden[MASK_HIDDEN], narrow[MASK_NARROW], logit, own = now[b];
        for (size_t i = 0; i < 10; i++) {
            local[i] = feature(rows[i][b], own);
        }
        for (size_t i = 0; i < 4; i++) {
            local[10 + 2 * i] = feature(sideways[i][max32(b - 1, 0)], own);
            local[11 + 2 * i] = feature(sideways[i][min32(b + 1, bands - 1)], own);
        }
        local[18] = feature(now[max32(b - 2, 0)], own);
        local[19] = feature(now[min32(b + 2, bands - 1)], own);
        local[20] = feature(now[bands], own);
        local[21] = feature(f->peak[bands], own);
        local[22] = feature(rows[2][bands], now[bands]);
        local[23] = feature(rows[3][bands], now[bands]);

        for (int32_t i = 0; i < MASK_HIDDEN; i++) {
            hidden[i] = spread[i] + shift_up(model->band_bias[b * MASK_HIDDEN + i], ACTIVATION_BITS);
        }
        stethos_dense(model->local, local, MASK_LOCAL, hidden, MASK_HIDDEN);
        layer_rectify(hidden, MASK_HIDDEN);
        layer_sums(model->narrow, model->narrow_bias, hidden, MASK_HIDDEN, narrow, MASK_NARROW);
        layer_rectify(narrow, MASK_NARROW);
        layer_sums(model->gain, model->gain_bias, narrow, MASK_NARROW, &logit, 1);
        gains_q16[b] = stethos_sigmoid(shift_down(logit, WEIGHT_BITS) + bias_q14);
    }
}
