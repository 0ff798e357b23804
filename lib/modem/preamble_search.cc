#include "preamble_search.h"
#include "common/dsp.h"
#include "matched_filter.h"

namespace gr::osa {
namespace {

// Positions after the first one above the threshold among which the peak is taken.
constexpr int peak_search = 3;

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

//! Whether any of `count` correlations may exceed `threshold` times its energy.
WIDE_VECTORS bool
may_pass(const gr_complex* correlation, const float* energy, float threshold, long count) {
    int passing = 0;
    for (long i = 0; i < count; ++i) {
        const gr_complex ratio = correlation[i] * (1 / energy[i]);
        passing |= !(ratio.real() * ratio.real() + ratio.imag() * ratio.imag() <
                     0.99f * threshold * threshold);
    }
    return passing;
}

} // namespace

preamble_search::preamble_search(const std::vector<float>& preamble, float threshold, int lookahead)
    : d_steps(preamble.size()), d_four_ones(4, 1), d_group_ones(preamble.size() / 4, 1),
      d_threshold(threshold), d_lookahead(lookahead), d_samples(history, 0),
      d_products(history / 2, 0), d_power(history / 2, 0), d_next(history / 2) {
    for (size_t k = 1; k < preamble.size(); ++k)
        d_steps[k] = preamble[k] * preamble[k - 1];
}

void preamble_search::append(const gr_complex* samples, int count) {
    d_samples.resize(d_samples.size() + count);
    std::copy_n(samples, count, d_samples.end() - count);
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
    // A symbol spans two products, and so four floats.
    weighted_sums(reinterpret_cast<float*>(&d_correlation[first]),
                  reinterpret_cast<const float*>(&d_products[first]),
                  2 * count,
                  d_steps,
                  4);
    // The energy of four symbols, and then of the preamble. No rounding or NaN can build up.
    d_fours.resize(count + span - 6);
    weighted_sums(d_fours.data(), &d_power[first], d_fours.size(), d_four_ones, 2);
    weighted_sums(&d_energy[first], d_fours.data(), count, d_group_ones, 8);
}

std::optional<candidate> preamble_search::next() {
    const auto strength = [this](size_t i) {
        const float energy = d_energy[i];
        return energy > 0 ? std::norm(d_correlation[i] / energy) : 0;
    };
    const auto passes = [this](size_t i) {
        const gr_complex sum = d_correlation[i];
        const double least = d_threshold * d_energy[i];
        return least > 0 && std::norm(std::complex<double>(sum)) > least * least;
    };
    const size_t held_back = peak_search + d_lookahead / 2;
    const size_t end = d_correlation.size() - std::min(held_back, d_correlation.size());
    size_t position = d_next;
    // Nearly always nothing passes, which vectors find out sooner.
    if (position < end &&
        !may_pass(&d_correlation[position], &d_energy[position], d_threshold, end - position))
        position = end;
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
