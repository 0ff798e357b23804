// Small pieces of signal processing that the modem and the simulated air share.
#pragma once

#include <algorithm>
#include <cmath>
#include <gnuradio/filter/firdes.h>
#include <gnuradio/gr_complex.h>
#include <numeric>
#include <vector>
#include <volk/volk.h>

// Builds a loop for each vector width, to be chosen at load time.
#if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12
// These levels include fused multiply-adds, which older compilers cannot ask for here.
#define WIDE_VECTORS __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#elif defined(__x86_64__) && defined(__GLIBC__)
#define WIDE_VECTORS __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define WIDE_VECTORS
#endif

namespace gr::osa {

//! The unit vector at an angle of so many cycles.
inline gr_complex phasor(double cycles) {
    return gr_complex(std::polar(1.0, 2 * M_PI * cycles));
}

//! Mixes by `frequency` (cycles per sample) from `phase` (cycles). `out` may be `in`.
inline void
rotate(gr_complex* out, const gr_complex* in, int count, double frequency, double phase) {
    gr_complex start = phasor(phase);
    const gr_complex step = phasor(frequency);
#if VOLK_VERSION >= 030100
    volk_32fc_s32fc_x2_rotator2_32fc(out, in, &step, &start, count);
#else
    volk_32fc_s32fc_x2_rotator_32fc(out, in, step, &start, count);
#endif
}

inline void add_to(gr_complex* sum, const gr_complex* term, int count) {
    volk_32fc_x2_add_32fc(sum, sum, term, count);
}

//! The Gray-coded point of unit power for the two lowest bits.
inline gr_complex qpsk(unsigned bits) {
    const float level = std::sqrt(0.5f);
    return {bits & 2 ? -level : level, bits & 1 ? -level : level};
}

//! A root-raised cosine of `span` symbols that gives unit symbols a mean power of one.
inline std::vector<float> pulse(int samples_per_symbol, int span) {
    auto taps = gr::filter::firdes::root_raised_cosine(
        1, samples_per_symbol, 1, 0.35, span * samples_per_symbol + 1);
    const double energy = std::inner_product(taps.begin(), taps.end(), taps.begin(), 0.0);
    for (auto& tap : taps)
        tap *= std::sqrt(samples_per_symbol / energy);
    return taps;
}

//! The sum of the symbols' pulses, with the tails of the first and the last.
std::vector<gr_complex> shape(const std::vector<gr_complex>& symbols,
                              const std::vector<float>& taps,
                              int samples_per_symbol);

//! A filter whose taps lie `stride` apart: out[i] is the sum of weights[k] * in[i + k * stride].
void weighted_sums(
    float* out, const float* in, size_t count, const std::vector<float>& weights, size_t stride);

} // namespace gr::osa
