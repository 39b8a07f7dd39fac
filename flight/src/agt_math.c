/* Elementary functions. A C library's differ from one processor to the next in their last bits.
 * tables/FORMAT.md gives these steps, and each result is within a few units in the last place. */
#include "agt_private.h"

#define EXPONENT_BIAS 1023
#define FRACTION_BITS 52
#define SQRT_2 1.4142135623730951
#define LN_2 0.6931471805599453

/* Adding this leaves no bits for a fraction. */
#define ROUNDER 6755399441055744.0

double agt_nearest_whole(double x)
{
    return (x + ROUNDER) - ROUNDER;
}

/* Four of Heron's steps, from a guess that halves the exponent. */
AGT_SHARED double agt_sqrt(double x)
{
    if (x < DBL_MIN) {
        return 0.0;
    }
    agt_number guess;
    guess.value = x;
    guess.bits = (guess.bits >> 1) + ((uint64_t)EXPONENT_BIAS << (FRACTION_BITS - 1));
    double root = guess.value;
    AGT_UNROLLED
    for (int i = 0; i < 4; i++) {
        root = 0.5 * (root + x / root);
    }
    return root;
}

/* x (1 + square / 3 + square^2 / 5 + ...): atanh x if square is x^2, and atan x if it is -x^2. */
AGT_SHARED static double odd_series(double x, double square)
{
    static const double coefficients[] = {
        1.0 / 21, 1.0 / 19, 1.0 / 17, 1.0 / 15, 1.0 / 13, 1.0 / 11,
        1.0 / 9,  1.0 / 7,  1.0 / 5,  1.0 / 3,  1.0,
    };
    double total = 0.0;
    AGT_UNROLLED
    for (size_t i = 0; i < sizeof coefficients / sizeof coefficients[0]; i++) {
        total = total * square + coefficients[i];
    }
    return x * total;
}

double agt_log(double x)
{
    if (!agt_is_finite(x)) {
        return x;
    }
    agt_number fraction;
    fraction.value = x;
    int32_t exponent = (int32_t)(fraction.bits >> FRACTION_BITS) - EXPONENT_BIAS;
    fraction.bits &= ((uint64_t)1 << FRACTION_BITS) - 1u;
    fraction.bits |= (uint64_t)EXPONENT_BIAS << FRACTION_BITS;
    if (fraction.value > SQRT_2) {
        fraction.value *= 0.5;
        exponent++;
    }
    const double ratio = (fraction.value - 1.0) / (fraction.value + 1.0);
    return exponent * LN_2 + 2.0 * odd_series(ratio, ratio * ratio);
}

double agt_atan2(double y, double x)
{
    const bool is_steep = agt_abs(y) > agt_abs(x);
    const double larger = agt_abs(is_steep ? y : x);
    if (larger == 0.0) {
        return 0.0;
    }
    double tangent = agt_abs(is_steep ? x : y) / larger;
    for (int i = 0; i < 2; i++) { /* each pass halves the angle */
        tangent = tangent / (1.0 + agt_sqrt(1.0 + tangent * tangent));
    }
    double angle = 4.0 * odd_series(tangent, -(tangent * tangent));
    if (is_steep) {
        angle = 0.5 * AGT_PI - angle;
    }
    if (x < 0.0) {
        angle = AGT_PI - angle;
    }
    return y < 0.0 ? -angle : angle;
}

/* A Taylor series, after x has been brought within a quarter turn of zero. */
double agt_sin(double x)
{
    static const double divisors[] = {
        20 * 21, 18 * 19, 16 * 17, 14 * 15, 12 * 13, 10 * 11, 8 * 9, 6 * 7, 4 * 5, 2 * 3,
    };
    x = x - 2.0 * AGT_PI * agt_nearest_whole(x / (2.0 * AGT_PI));
    if (agt_abs(x) > 0.5 * AGT_PI) {
        x = (x > 0.0 ? AGT_PI : -AGT_PI) - x;
    }
    double total = 1.0;
    for (size_t i = 0; i < sizeof divisors / sizeof divisors[0]; i++) {
        total = 1.0 - total * (x * x) / divisors[i];
    }
    return x * total;
}
