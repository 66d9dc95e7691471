/* What hum.c asks of its two halves, and the arithmetic on logarithms that they share. */
#ifndef STETHOS_HUM_PARTS_H
#define STETHOS_HUM_PARTS_H

#include "kernels/fixed.h"
#include "kernels/hum.h"

#define OCTAVE (1 << 16) /* a factor of 2, as a logarithm in Q16 */

typedef struct {
    uint32_t nominal_hz;     /* 0 if nothing was found */
    int32_t off_thousandths; /* how far the frequency lies from that */
} stethos_hum_found;

/* These start from zeros. Each run stops after the sample at which hum is found or lost, and returns the samples done.
 */
void stethos_hum_search_init(stethos_hum_search *search, uint32_t rate);
size_t stethos_hum_search_run(stethos_hum_search *search, uint32_t mains, const int16_t *x, size_t count,
                              const stethos_trace *trace, stethos_hum_found *found);
void stethos_hum_tracker_init(stethos_hum_tracker *tracker, uint32_t rate, const stethos_hum_found *found,
                              int16_t last_input);
size_t stethos_hum_tracker_run(stethos_hum_tracker *tracker, int16_t *x, size_t count, uint32_t *saturations,
                               const stethos_trace *trace, bool *lost);

/* log2 of x + 1, in Q16. */
int32_t stethos_log_of(uint64_t x);

/* The logarithm of the sum of two numbers, from theirs. */
int32_t stethos_log_sum(int32_t a, int32_t b);

/* x times 2^log, to 15 significant bits, and limited to 2^29 in magnitude. */
int32_t stethos_times(int32_t x, int32_t log);

static inline uint64_t power_of(const int32_t *z) {
    return square_wide(z[0]) + square_wide(z[1]);
}

#endif
