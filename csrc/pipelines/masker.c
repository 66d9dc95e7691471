#include "pipelines/masker.h"

#include "kernels/block.h"
#include "kernels/inner.h"
#include "kernels/intmath.h"

#define RELATIVE_FLOOR_BITS 20
#define TWO_THIRDS_Q18 174763 /* squared Hann windows at this overlap sum to 1.5 */

void stethos_masker_init(stethos_masker *m, size_t hop, int32_t bias_thousandths) {
    int32_t size_q14 = stethos_ratio((uint32_t)abs32(bias_thousandths), 1000, 14);
    m->bias_q14 = bias_thousandths < 0 ? -size_q14 : size_q14;
    stethos_hann(m->hann_q16, MASK_OVERLAP * hop);
    for (size_t i = 0; i < COUNT_OF(m->spectrum_bits); i++) {
        m->spectrum_bits[i] = 1;
    }
}

/* In: a spectrum with `bits` fraction bits. Out: log2 of the power of each band and then of all, in Q20 of squared
 * int16 steps. A floor keeps rounding noise out of them. */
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

static bool is_silent(const int16_t *x, size_t count) {
    for (size_t i = 1; i < count; i++) { /* the window's first weight is zero */
        if (x[i]) {
            return false;
        }
    }
    return true;
}

/* In: a window of int16. Leaves its spectrum in the current slot, and tells the network its logs. */
static void analyse(stethos_masker *m, const stethos_mask_model *model, const int16_t *x) {
    size_t size = model->size;
    int32_t *spectrum = m->spectra + m->slot * size;
    int bits = stethos_stft_frame(x, m->hann_q16, size, size, spectrum);
    m->spectrum_bits[m->slot] = (uint8_t)bits;
    stethos_mask_logs logs;
    band_logs(model, spectrum, bits, logs);
    stethos_mask_update(&m->features, model, logs, is_silent(x, size));
}

/* In: the spectrum in the current slot. Weights its bands, and adds its windowed inverse to `overlap`, in Q12. */
STETHOS_VECTORISED static void synthesise(stethos_masker *m, const stethos_mask_model *model) {
    size_t size = model->size;
    int32_t gains_q16[MASK_MAX_BANDS], *frame = m->spectra + m->slot * size;
    stethos_mask_gains(&m->features, model, m->bias_q14, gains_q16);
    for (size_t b = 0; b < model->bands; b++) {
        stethos_fft_scale(frame, size, model->edges[b], model->edges[b + 1], mul_q18(4 * gains_q16[b], TWO_THIRDS_Q18));
    }
    stethos_fft_inverse(frame, size);
    int bits = m->spectrum_bits[m->slot] + stethos_fft_loss(size);
    for (size_t i = 0; i < size; i++) {
        int32_t sample = work_to_signal(mul_q18(frame[i], 4 * m->hann_q16[i]), bits);
        m->overlap[i] = clamp32(m->overlap[i] + sample, -SIGNAL_LIMIT, SIGNAL_LIMIT);
    }
}

void stethos_masker_process(void *masker, stethos_context *context) {
    stethos_masker *m = masker;
    const stethos_mask_model *model = context->model;
    size_t size = model->size, hop = size / MASK_OVERLAP, ahead = model->lags[MASK_FAR];
    analyse(m, model, context->window + ahead * hop);
    m->slot = m->slot == ahead ? 0 : m->slot + 1; /* the oldest frame, and the place of the next */
    synthesise(m, model);
    if (context->output_count == 1) {
        stethos_block_narrow(m->overlap, SIGNAL_BITS, hop, m->kept, &context->saturations);
    } else {
        stethos_block_divide(m->overlap, SIGNAL_BITS, context->window, hop, m->kept, m->rest, &context->saturations);
    }
    copy32(m->overlap, m->overlap + hop, size - hop);
    fill32(m->overlap + size - hop, 0, hop);
    context->outputs[0] = m->kept;
    context->outputs[1] = m->rest;
}
