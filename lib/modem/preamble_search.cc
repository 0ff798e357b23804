#include "preamble_search.h"
#include "common/dsp.h"
#include "matched_filter.h"

namespace gr::osa {
namespace {

// Positions after the first one above the threshold among which the peak is taken.
constexpr int peak_search = 3;

//! A symbol spans four floats of `products`. Each pass adds four symbols, to spare memory.
WIDE_VECTORS void match_preamble(float* __restrict sum,
                                 const float* products,
                                 size_t count,
                                 const std::vector<float>& steps) {
    for (size_t k = 0; k < steps.size(); k += 4) {
        const float a = steps[k], b = steps[k + 1], c = steps[k + 2], d = steps[k + 3];
        const float* from = products + 4 * k;
        for (size_t i = 0; i < count; ++i)
            sum[i] += a * from[i] + b * from[i + 4] + c * from[i + 8] + d * from[i + 12];
    }
}

//! For `count` of every second sample: its product with the symbol before, and its power.
WIDE_VECTORS void multiply_symbols(gr_complex* __restrict products,
                                   float* __restrict power,
                                   const gr_complex* samples,
                                   long count) {
    for (long i = 0; i < count; ++i) {
        const gr_complex sample = samples[2 * i];
        products[i] = sample * std::conj(samples[2 * i - samples_per_symbol]);
        power[i] = sample.real() * sample.real() + sample.imag() * sample.imag();
    }
}

} // namespace

preamble_search::preamble_search(const std::vector<float>& preamble, float threshold, int lookahead)
    : d_steps(preamble.size()), d_threshold(threshold), d_lookahead(lookahead), d_samples(history),
      d_products(history / 2), d_power(history / 2), d_next(history / 2) {
    for (size_t k = 1; k < preamble.size(); ++k)
        d_steps[k] = preamble[k] * preamble[k - 1];
}

void preamble_search::append(const gr_complex* samples, int count) {
    d_samples.insert(d_samples.end(), samples, samples + count);
    correlate();
}

void preamble_search::correlate() {
    const size_t known = d_products.size();
    const size_t total = d_samples.size() / 2;
    d_products.resize(total);
    d_power.resize(total);
    multiply_symbols(d_products.data() + known,
                     d_power.data() + known,
                     d_samples.data() + 2 * known,
                     total - known);
    const size_t first = d_correlation.size();
    const size_t span = 2 * (d_steps.size() - 1);
    if (total <= first + span)
        return;
    const size_t count = total - span - first;
    d_correlation.resize(first + count);
    d_energy.resize(first + count);
    match_preamble(reinterpret_cast<float*>(&d_correlation[first]),
                   reinterpret_cast<const float*>(&d_products[first]),
                   2 * count,
                   d_steps);
    // A running sum, begun afresh in each call so that rounding and NaN do not build up.
    for (size_t parity = 0; parity < 2 && parity < count; ++parity) {
        double energy = 0;
        for (size_t k = 0; k < span; k += 2)
            energy += d_power[first + parity + k];
        for (size_t i = first + parity; i < first + count; i += 2) {
            const double newest = d_power[i + span];
            d_energy[i] = energy + newest;
            energy += newest - d_power[i];
        }
    }
}

std::optional<candidate> preamble_search::next() {
    const auto strength = [this](size_t i) {
        const float energy = d_energy[i];
        return energy > 0 ? std::norm(d_correlation[i] / energy) : 0;
    };
    // Nearly every position fails this test, so it has no division.
    const auto passes = [this](size_t i) {
        const double least = d_threshold * d_energy[i];
        return least > 0 && std::norm(std::complex<double>(d_correlation[i])) > least * least;
    };
    const size_t held_back = peak_search + d_lookahead / 2;
    const size_t end = d_correlation.size() - std::min(held_back, d_correlation.size());
    size_t position = d_next;
    while (position < end && !passes(position))
        ++position;
    d_next = position;
    if (position < end) {
        size_t peak = d_next;
        for (size_t i = d_next + 1; i <= d_next + peak_search; ++i)
            if (strength(i) > strength(peak))
                peak = i;
        d_next = peak + 1;
        return candidate{int(2 * peak), d_correlation[peak]};
    }
    return {};
}

int preamble_search::discard_old() {
    const size_t searched = std::min(d_next, d_correlation.size());
    if (searched < 1024)
        return 0;
    const size_t old = searched - history / 2 - 1;
    const auto drop = [](auto& values, size_t count) {
        values.erase(values.begin(), values.begin() + count);
    };
    drop(d_samples, 2 * old);
    drop(d_products, old);
    drop(d_power, old);
    drop(d_correlation, old);
    drop(d_energy, old);
    d_next -= old;
    return 2 * old;
}

} // namespace gr::osa
