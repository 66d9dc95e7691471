#ifndef STETHOS_THREE_TAPS_H
#define STETHOS_THREE_TAPS_H

#include <stdint.h>

/* A wavelet's two filters weigh the samples u and v at mirrored places as a * u + b * v and b * u - a * v. Three
 * products do for those four: a * (u + v), (b - a) * v and (a + b) * u. These are their factors. */
static inline void three_taps(int32_t a, int32_t b, int32_t *three) {
    three[0] = a;
    three[1] = b - a;
    three[2] = a + b;
}

#endif
