/* The decision function of an RBF support vector machine. */
#ifndef STETHOS_SVM_H
#define STETHOS_SVM_H

#include <stdint.h>

/* score = bias + sum of weight * 2^(-gamma * |x - vector|^2) */
typedef struct {
    const int16_t *vectors_q12; /* count rows of `features`, at most 64 */
    const int32_t *weights_q16;
    uint32_t count, features;
    int32_t gamma_q16, bias_q16;
} stethos_svm;

/* Features are under 8 in magnitude. The score is Q16, and saturates. */
int32_t stethos_svm_score(const stethos_svm *svm, const int32_t *x_q14);

#endif
