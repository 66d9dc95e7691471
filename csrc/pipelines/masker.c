/* Built for speed. */
#include "pipelines/masker.h"

#include "kernels/intmath.h"

void stethos_dilated_mask(void *state, stethos_context *context) {
    stethos_dilated_masker *m = state;
    const stethos_model_shape *shape = m->front_end.shape;
    int bits;
    bool silent;
    const int32_t *spectrum = stethos_spectra_analyse(&m->spectra, context, &bits, &silent);
    stethos_front_end_run(&m->front_end, context->model, spectrum, bits, silent, m->logits_q14);
    int32_t gains_q16[MAX_BANDS];
    for (size_t b = 0; b < shape->bands; b++) {
        gains_q16[b] = stethos_sigmoid(m->logits_q14[b] + m->spectra.bias_q14);
    }
    stethos_spectra_apply(&m->spectra, context, shape->edges, shape->bands, gains_q16);
}
