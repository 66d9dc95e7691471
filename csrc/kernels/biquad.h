/* Cascaded biquads in direct form I, on signal samples.
 *
 * Coefficients are Q29, at most 2 in magnitude, and the sum is exact. The rounding error of the last
 * two outputs is fed back, which keeps poles near 1 from amplifying it. Once input has ceased and
 * the ringing is down to rounding, the state is cleared: there is no limit cycle.
 */
#ifndef STETHOS_BIQUAD_H
#define STETHOS_BIQUAD_H

#include <stddef.h>
#include <stdint.h>

/* b0, b1, b2, a1, a2 of each section. */
#define STETHOS_BIQUAD_COEFFICIENTS 5

typedef struct {
    int32_t x1, x2, y1, y2, error1, error2;
} stethos_biquad;

/* In place. A new filter's state is all zeros. */
void stethos_biquad_run(stethos_biquad *state, const int32_t *coefficients_q29, size_t sections, int32_t *signal,
                        size_t count, uint32_t *saturations);

#endif
