/* Picks the form of each inner loop. Define STETHOS_PORTABLE to use plain C everywhere. */
#ifndef STETHOS_SELECT_H
#define STETHOS_SELECT_H

#if defined(STETHOS_PORTABLE) || !defined(__GNUC__)
#define STETHOS_FORM_PORTABLE
#elif defined(__ARM_ARCH_6M__)
#define STETHOS_FORM_ARMV6M
#elif defined(__thumb2__)
#define STETHOS_FORM_ARMV7M
#elif defined(__x86_64__) && defined(STETHOS_DETECT_AVX2) /* opt in: the check needs libgcc */
#define STETHOS_FORM_AVX2
#endif

#if defined(STETHOS_FORM_ARMV6M)
#define stethos_run_pair stethos_pair_armv6m
#define stethos_dot stethos_dot_armv6m
#define stethos_dense stethos_dense_armv6m
#define stethos_take_moments stethos_moments_portable
#elif defined(STETHOS_FORM_ARMV7M)
#define stethos_run_pair stethos_pair_armv7m
#define stethos_dot stethos_dot_portable
#define stethos_dense stethos_dense_portable
#define stethos_take_moments stethos_moments_portable
#elif defined(STETHOS_FORM_AVX2)
#define STETHOS_AVX2_OR_PORTABLE(name) (__builtin_cpu_supports("avx2") ? name##_avx2 : name##_portable)
#define stethos_run_pair STETHOS_AVX2_OR_PORTABLE(stethos_pair)
#define stethos_dot stethos_dot_portable
#define stethos_dense STETHOS_AVX2_OR_PORTABLE(stethos_dense)
#define stethos_take_moments STETHOS_AVX2_OR_PORTABLE(stethos_moments)
#else
#define stethos_run_pair stethos_pair_portable
#define stethos_dot stethos_dot_portable
#define stethos_dense stethos_dense_portable
#define stethos_take_moments stethos_moments_portable
#endif

#endif
