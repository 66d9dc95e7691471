/* A decimating FIR, by a whole or a rational factor. Samples are at most 2^23 in magnitude, and the
 * taps of each phase obey the limits in wide.h. */
#ifndef STETHOS_FIR_H
#define STETHOS_FIR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define FIR_COARSE_BITS 11

/* A new filter needs `taps_q18` and `words` set: room for the taps of every phase, then for the history,
 * which is one phase's worth and at least 32 more. */
typedef struct {
    int32_t *taps_q18;
    uint32_t words;
    uint32_t length, phases, phase, fill;
    int32_t in_step, out_step, until_output; /* in ticks of a clock that both rates divide */
    uint32_t pairs,
        span;    /* of a symmetric filter, whose taps are kept once: how many, and the age of the oldest sample */
    bool coarse; /* set it if there are `pairs` and every sample is a multiple of 2^FIR_COARSE_BITS: the same bits for
                    less work, while the output stays under 2^24 */
} stethos_fir;

/* A symmetric low-pass at that clock, from its centre outward, with a gain of 1. */
typedef struct {
    const int16_t *half;
    int32_t reach; /* index of the last entry */
    int32_t ticks_per_output;
    int bits; /* fraction bits, 18 or more */
} stethos_prototype;

/* Output i is the convolution with `taps` at input i * factor. count >= 1. */
void stethos_fir_init(stethos_fir *fir, const int32_t *taps_q18, size_t count, int32_t factor);

/* For an input every `in_step` ticks. False if that is not a decimation or its taps do not fit. */
bool stethos_fir_init_prototype(stethos_fir *fir, const stethos_prototype *prototype, int32_t in_step);

/* Forgets the past, as if the input had always been `value`. */
void stethos_fir_reset(stethos_fir *fir, int32_t value);

/* Returns the number of outputs written. `out` may be `x`. */
size_t stethos_fir_run(stethos_fir *fir, const int32_t *x, size_t count, int32_t *out);

#endif
