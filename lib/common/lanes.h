// Eight floats, or four complex samples, at a time: for loops that compilers vectorise badly.
#pragma once

#include <gnuradio/gr_complex.h>

// These must become part of their callers, to be built for each of their vector widths.
#define ALWAYS_INLINE inline __attribute__((always_inline))

namespace gr::osa {

constexpr size_t lanes = 8;
constexpr int complex_lanes = lanes / 2;
// The compiler splits it where the processor's vectors are narrower. It may lie at any float.
using floats = float __attribute__((vector_size(lanes * sizeof(float)), aligned(4), may_alias));

ALWAYS_INLINE const floats& lanes_at(const void* values) {
    return *static_cast<const floats*>(values);
}

ALWAYS_INLINE floats& lanes_at(void* values) {
    return *static_cast<floats*>(values);
}

//! Adds four samples, each times `factor`, to `sum`.
ALWAYS_INLINE void add_product(floats& sum, const floats& x, gr_complex factor) {
    const float im = factor.imag();
    const floats swapped{x[1], x[0], x[3], x[2], x[5], x[4], x[7], x[6]};
    sum += x * factor.real() + swapped * floats{-im, im, -im, im, -im, im, -im, im};
}

} // namespace gr::osa
