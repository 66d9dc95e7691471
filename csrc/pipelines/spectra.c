/* Built for speed. */
#include "pipelines/spectra.h"

#include "kernels/block.h"
#include "kernels/inner.h"
#include "kernels/intmath.h"
#include "pipelines/front_end.h"

#define TWO_THIRDS_Q18 174763 /* squared Hann windows at this overlap sum to 1.5 */

void stethos_spectra_init(stethos_spectra *s, uint32_t hop, uint32_t window, int32_t bias_thousandths) {
    int32_t size_q14 = stethos_ratio((uint32_t)abs32(bias_thousandths), 1000, 14);
    s->bias_q14 = bias_thousandths < 0 ? -size_q14 : size_q14;
    s->size = MASK_OVERLAP * hop;
    s->ahead = (window - s->size) >> (bit_length(hop) - 1);
    stethos_hann(s->hann_q16, s->size);
    for (size_t i = 0; i < COUNT_OF(s->bits); i++) {
        s->bits[i] = 1;
    }
}

const int32_t *stethos_spectra_analyse(stethos_spectra *s, const stethos_context *context, int *bits, bool *silent) {
    const int16_t *x = context->window + s->ahead * (s->size / MASK_OVERLAP);
    int32_t *spectrum = s->frames + s->slot * s->size;
    *bits = stethos_stft_frame(x, s->hann_q16, s->size, s->size, spectrum);
    *silent = is_silent(x, s->size);
    s->bits[s->slot] = (uint8_t)*bits;
    s->slot = s->slot == s->ahead ? 0 : s->slot + 1; /* the oldest frame, and the place of the next */
    return spectrum;
}

STETHOS_VECTORISED void stethos_spectra_apply(stethos_spectra *s, stethos_context *context, const uint16_t *edges,
                                              size_t bands, const int32_t *gains_q16) {
    size_t size = s->size, hop = size / MASK_OVERLAP;
    int32_t *frame = s->frames + s->slot * size;
    for (size_t b = 0; b < bands; b++) {
        stethos_fft_scale(frame, size, edges[b], edges[b + 1], mul_q18(4 * gains_q16[b], TWO_THIRDS_Q18));
    }
    stethos_fft_inverse(frame, size);
    int bits = s->bits[s->slot] + stethos_fft_loss(size);
    for (size_t i = 0; i < size; i++) {
        int32_t sample = work_to_signal(mul_q18(frame[i], 4 * s->hann_q16[i]), bits);
        s->overlap[i] = clamp32(s->overlap[i] + sample, -SIGNAL_LIMIT, SIGNAL_LIMIT);
    }
    if (context->output_count == 1) {
        stethos_block_narrow(s->overlap, SIGNAL_BITS, hop, s->kept, &context->saturations);
    } else {
        stethos_block_divide(s->overlap, SIGNAL_BITS, context->window, hop, s->kept, s->rest, &context->saturations);
    }
    copy32(s->overlap, s->overlap + hop, size - hop);
    fill32(s->overlap + size - hop, 0, hop);
    context->outputs[0] = s->kept;
    context->outputs[1] = s->rest;
}
