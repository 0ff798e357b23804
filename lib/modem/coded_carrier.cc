#include "coded_carrier.h"
#include "coded_burst.h"
#include "common/dsp.h"

namespace gr::osa::coded {
namespace {

//! Replaces each value by the sum of those within `reach` of it.
template <class Value> void sum_neighbours(std::vector<Value>& values, int reach) {
    const int count = values.size();
    std::vector<Value> before(count + 1);
    std::partial_sum(values.begin(), values.end(), before.begin() + 1);
    for (int k = 0; k < count; ++k)
        values[k] = before[std::min(k + reach + 1, count)] - before[std::max(k - reach, 0)];
}

//! At each symbol, the gain that best fits `expected` to `symbols` under a triangular window.
std::vector<gr_complex> local_gains(const std::vector<gr_complex>& symbols,
                                    const std::vector<gr_complex>& expected,
                                    int reach) {
    std::vector<std::complex<double>> sums(symbols.size());
    std::vector<double> weights(symbols.size());
    for (size_t k = 0; k < symbols.size(); ++k) {
        sums[k] = symbols[k] * std::conj(expected[k]);
        weights[k] = std::norm(expected[k]);
    }
    for (int pass = 0; pass < 2; ++pass) {
        sum_neighbours(sums, reach / 2);
        sum_neighbours(weights, reach / 2);
    }
    std::vector<gr_complex> gains(symbols.size());
    for (size_t k = 0; k < symbols.size(); ++k)
        gains[k] = sums[k] / (weights[k] + 1e-6);
    return gains;
}

//! The mean of a QPSK symbol, given `evidence`: its log-likelihood ratios over two. A clipped line
//! stands in for tanh.
gr_complex expected_symbol(gr_complex evidence) {
    const auto mean = [](float half_ratio) { return std::clamp(0.7f * half_ratio, -1.f, 1.f); };
    return qpsk(0).real() * gr_complex(mean(evidence.real()), mean(evidence.imag()));
}

} // namespace

std::vector<gr_complex> upright(const std::vector<gr_complex>& symbols, int first, float snr) {
    const int count = symbols.size();
    const int reach = std::clamp(400 / snr, 2.f * pilot_period, 128.f);
    std::vector<gr_complex> expected(count);
    for (int k = 0; k < count; ++k)
        if (is_known(first + k))
            expected[k] = known_symbol(first + k);
    auto gains = local_gains(symbols, expected, reach);

    // A least-squares equaliser shrinks its output by this much, and the noise with it.
    const float shrinkage = snr / (1 + snr);
    const float noise = shrinkage * shrinkage / snr;
    const float scale = std::sqrt(2.f) / noise;
    for (int k = 0; k < count; ++k)
        if (!is_known(first + k))
            expected[k] = expected_symbol(scale * symbols[k] * std::conj(gains[k]));
    gains = local_gains(symbols, expected, reach);

    std::vector<gr_complex> turned(count);
    volk_32fc_x2_multiply_conjugate_32fc(turned.data(), symbols.data(), gains.data(), count);
    return turned;
}

float timing_error(const std::vector<gr_complex>& symbols) {
    // The detector's slope for this pulse, per symbol of error.
    constexpr float slope = 1.8f;
    const auto decided = [](gr_complex symbol) {
        return qpsk((symbol.real() < 0) << 1 | (symbol.imag() < 0));
    };
    float error = 0;
    float level = 0;
    for (size_t k = 1; k < symbols.size(); ++k) {
        const gr_complex now = decided(symbols[k]);
        const gr_complex before = decided(symbols[k - 1]);
        error += std::real(symbols[k] * std::conj(before) - symbols[k - 1] * std::conj(now));
        level += std::real(symbols[k] * std::conj(now));
    }
    const float estimate = error / (slope * level);
    return std::isfinite(estimate) ? std::clamp(estimate, -0.25f, 0.25f) : 0;
}

} // namespace gr::osa::coded
