#include "pipelines/masker.h"

#include "kernels/intmath.h"

#define RELATIVE_FLOOR_BITS 20

/* In: a spectrum with `bits` fraction bits. Out: log2 of the power of each band and then of all, in Q20
 * of squared int16 steps. A floor keeps rounding noise out of them. */
static void band_logs(const stethos_mask_model *model, const int32_t *spectrum, int bits, int32_t *logs) {
    uint64_t powers[MASK_MAX_BANDS + 1], total = 0;
    for (size_t b = 0; b < model->bands; b++) {
        total += powers[b] = stethos_fft_power(spectrum, model->size, model->edges[b], model->edges[b + 1]);
    }
    powers[model->bands] = total;
    uint64_t floor = (total >> RELATIVE_FLOOR_BITS) + ((uint64_t)(model->size / 32u) << (2 * bits));
    for (size_t b = 0; b <= model->bands; b++) {
        logs[b] = stethos_log2(powers[b] + floor) - (2 * bits << LOG_BITS);
    }
}

void stethos_network_mask(void *state, stethos_context *context) {
    stethos_network_masker *m = state;
    const stethos_mask_model *model = context->model;
    int bits;
    bool silent;
    const int32_t *spectrum = stethos_spectra_analyse(&m->spectra, context, &bits, &silent);
    int32_t logs[MASK_MAX_BANDS + 1], gains_q16[MASK_MAX_BANDS];
    band_logs(model, spectrum, bits, logs);
    stethos_mask_update(&m->features, model, logs, silent);
    stethos_mask_gains(&m->features, model, m->spectra.bias_q14, gains_q16);
    stethos_spectra_apply(&m->spectra, context, model->edges, model->bands, gains_q16);
}

void stethos_dilated_mask(void *state, stethos_context *context) {
    stethos_dilated_masker *m = state;
    const stethos_listener_shape *shape = m->listener.shape;
    int bits;
    bool silent;
    const int32_t *spectrum = stethos_spectra_analyse(&m->spectra, context, &bits, &silent);
    stethos_listen(&m->listener, context->model, spectrum, bits, silent, m->logits_q14);
    int32_t gains_q16[LISTENER_MAX_BANDS];
    for (size_t b = 0; b < shape->bands; b++) {
        gains_q16[b] = stethos_sigmoid(m->logits_q14[b] + m->spectra.bias_q14);
    }
    stethos_spectra_apply(&m->spectra, context, shape->edges, shape->bands, gains_q16);
}
