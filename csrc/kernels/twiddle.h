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

/* With h = (a + t) >> 1, the rounded halves of a + t and of a - t are a + t - h and a - h. */
static inline void butterfly(int32_t *a, int32_t *b, complex32 t, int halve) {
    int32_t re = a[0], im = a[1], sum_re = re + t.re, sum_im = im + t.im;
    a[0] = halve ? sum_re - (sum_re >> 1) : sum_re;
    a[1] = halve ? sum_im - (sum_im >> 1) : sum_im;
    b[0] = re - (halve ? sum_re >> 1 : t.re);
    b[1] = im - (halve ? sum_im >> 1 : t.im);
}

/* The butterflies of a stage whose twiddles are 1 and -i, which need no multiply. */
static inline void plain_butterflies(int32_t *z, size_t n, size_t span, int halve) {
    for (int32_t *a = z, *b = z + span, half = (int32_t)span / 2; a < z + n; a += 2 * span, b += 2 * span) {
        butterfly(a, b, (complex32){b[0], b[1]}, halve);
        butterfly(a + half, b + half, (complex32){b[half + 1], -b[half]}, halve);
    }
}

#endif
