#include "dsp.h"
#include "lanes.h"

namespace gr::osa {
namespace {

//! The sums stay in registers, since a pass over memory for each weight would cost more than they.
template <size_t Vectors>
ALWAYS_INLINE void
sum_block(float* out, const float* in, const std::vector<float>& weights, size_t stride) {
    floats sums[Vectors] = {};
    for (const float weight : weights) {
        for (size_t v = 0; v < Vectors; ++v)
            sums[v] += weight * lanes_at(in + v * lanes);
        in += stride;
    }
    for (size_t v = 0; v < Vectors; ++v)
        lanes_at(out + v * lanes) = sums[v];
}

WIDE_VECTORS void sum_all(
    float* out, const float* in, size_t count, const std::vector<float>& weights, size_t stride) {
    size_t i = 0;
    for (; i + 6 * lanes <= count; i += 6 * lanes)
        sum_block<6>(out + i, in + i, weights, stride);
    for (; i + lanes <= count; i += lanes)
        sum_block<1>(out + i, in + i, weights, stride);
    for (; i < count; ++i) {
        float sum = 0;
        for (size_t k = 0; k < weights.size(); ++k)
            sum += weights[k] * in[i + k * stride];
        out[i] = sum;
    }
}

constexpr size_t rows_at_once = 4;

//! Writes `width` floats for each of `count` symbols, a multiple of `rows_at_once`. Those are the
//! sum of `span` rows of `taps`, times the symbol and the ones before it, each repeated to a
//! vector. A `width` that is less than a vector is overrun.
WIDE_VECTORS void
shape_rows(float* out, const float* symbols, size_t count, const float* taps, int span, int width) {
    for (size_t k = 0; k < count; k += rows_at_once)
        for (int next = 0; next < width; next += lanes) {
            // The last vector overlaps the one before, so as to end with its row.
            const int i = std::max(std::min<int>(next, width - int(lanes)), 0);
            floats sums[rows_at_once] = {};
            for (int back = 0; back < span; ++back)
                for (size_t row = 0; row < rows_at_once; ++row)
                    sums[row] += lanes_at(symbols + (k + row) * lanes - back * lanes) *
                                 lanes_at(taps + back * width + i);
            for (size_t row = 0; row < rows_at_once; ++row)
                lanes_at(out + (k + row) * width + i) = sums[row];
        }
}

} // namespace

void weighted_sums(
    float* out, const float* in, size_t count, const std::vector<float>& weights, size_t stride) {
    sum_all(out, in, count, weights, stride);
}

std::vector<gr_complex> shape(const std::vector<gr_complex>& symbols,
                              const std::vector<float>& taps,
                              int samples_per_symbol) {
    constexpr size_t repeats = complex_lanes;
    const size_t span = (taps.size() + samples_per_symbol - 1) / samples_per_symbol;
    const size_t rows = (symbols.size() + span - 2) / rows_at_once * rows_at_once + rows_at_once;
    std::vector<gr_complex> paired(span * samples_per_symbol + repeats);
    for (size_t i = 0; i < taps.size(); ++i)
        paired[i] = {taps[i], taps[i]};
    std::vector<gr_complex> repeated((rows + span) * repeats);
    for (size_t k = 0; k < symbols.size(); ++k)
        std::fill_n(&repeated[(span + k) * repeats], repeats, symbols[k]);
    std::vector<gr_complex> samples(rows * samples_per_symbol + repeats);
    shape_rows(reinterpret_cast<float*>(samples.data()),
               reinterpret_cast<const float*>(&repeated[span * repeats]),
               rows,
               reinterpret_cast<const float*>(paired.data()),
               span,
               2 * samples_per_symbol);
    samples.resize((symbols.size() - 1) * samples_per_symbol + taps.size());
    return samples;
}

} // namespace gr::osa
