/* The complex arithmetic that every form of the FFT shares. */
#ifndef STETHOS_TWIDDLE_H
#define STETHOS_TWIDDLE_H

#include "kernels/fixed.h"
#include "tables/tables.h"

#define QUARTER 128 /* of the circle */

typedef struct {
    int32_t re, im;
} complex32;

/* e^(-2 pi i turn / 512), for turn <= 256. */
static inline complex32 twiddle_q18(size_t turn) {
    complex32 w;
    w.re = turn <= QUARTER ? stethos_sine_q18[QUARTER - turn] : -stethos_sine_q18[turn - QUARTER];
    w.im = -stethos_sine_q18[turn <= QUARTER ? turn : 2 * QUARTER - turn];
    return w;
}

static inline complex32 rotate(int32_t re, int32_t im, complex32 w_q18) {
    q18_sum a, b;
    q18_start(&a);
    q18_start(&b);
    q18_add(&a, re, w_q18.re);
    q18_add(&a, -im, w_q18.im);
    q18_add(&b, re, w_q18.im);
    q18_add(&b, im, w_q18.re);
    complex32 product = {q18_result(&a), q18_result(&b)};
    return product;
}

static inline void butterfly(int32_t *a, int32_t *b, complex32 t, int halve) {
    int32_t re = a[0] + halve, im = a[1] + halve;
    a[0] = (re + t.re) >> halve;
    a[1] = (im + t.im) >> halve;
    b[0] = (re - t.re) >> halve;
    b[1] = (im - t.im) >> halve;
}

#endif
