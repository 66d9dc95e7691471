/* An STFT at 75 % overlap whose frames wait for a gain in each band, and its inverse. */
#ifndef STETHOS_SPECTRA_H
#define STETHOS_SPECTRA_H

#include "kernels/fft.h"
#include "models/layouts.h"
#include "pipelines/method.h"

enum { MASK_OVERLAP = 4, MASK_MAX_AHEAD = 7, MASK_SPECTRA_WORDS = 2560 };

typedef struct {
    uint32_t size, ahead; /* the window's length, and the frames that each frame waits */
    int32_t bias_q14;     /* what `mask_bias` adds to the logit of every gain */
    uint32_t slot;
    int32_t frames[MASK_SPECTRA_WORDS];
    uint8_t bits[MASK_MAX_AHEAD + 1];
    int32_t overlap[STETHOS_FFT_MAX];
    uint16_t hann_q16[STETHOS_FFT_MAX];
    int16_t kept[STETHOS_FFT_MAX / MASK_OVERLAP], rest[STETHOS_FFT_MAX / MASK_OVERLAP];
} stethos_spectra;

/* The state starts as zeros. `window` is the method's: a frame, and the hops that it waits. */
void stethos_spectra_init(stethos_spectra *s, uint32_t hop, uint32_t window, int32_t bias_thousandths);

/* In: the newest frame of the context's window, as int16. Out: its packed spectrum, which has `bits`
 * fraction bits, and whether its samples are all zero. */
const int32_t *stethos_spectra_analyse(stethos_spectra *s, const stethos_context *context, int *bits, bool *silent);

/* In: a gain in Q16 for each band of the oldest frame. Out: a hop of what they keep as output 0, and
 * of the rest as output 1. */
void stethos_spectra_apply(stethos_spectra *s, stethos_context *context, const uint16_t *edges, size_t bands,
                           const int32_t *gains_q16);

#endif
