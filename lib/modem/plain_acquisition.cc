#include "plain_acquisition.h"
#include "common/dsp.h"
#include "matched_filter.h"

namespace gr::osa {
namespace {

// Of a preamble's power, in the tone. A burst whose header can be read has over twice as much.
constexpr float least_share = 0.35f;
constexpr float most_imbalance = 8;

using preamble_values = std::array<gr_complex, preamble_symbols>;

float mean_power(const preamble_values& values) {
    float sum = 0;
    for (const gr_complex value : values)
        sum += std::norm(value);
    return sum / preamble_symbols;
}

//! Whether nearly all the power lies in one half, as at the edge of a signal. Most false candidates
//! are such, and this finds them without filtering.
bool is_lopsided(const gr_complex* samples) {
    constexpr int half = preamble_symbols / 2 * samples_per_symbol;
    float first = 0, second = 0;
    for (int i = 0; i < half; i += 2) {
        first += std::norm(samples[i]);
        second += std::norm(samples[half + i]);
    }
    return std::max(first, second) > most_imbalance * std::min(first, second);
}

//! The autocorrelation, whose angle is the turn in `lag` symbols.
gr_complex lagged(const preamble_values& values, int lag) {
    gr_complex sum = 0;
    for (int k = lag; k < preamble_symbols; ++k)
        sum += values[k] * std::conj(values[k - lag]);
    return sum;
}

} // namespace

std::optional<burst_estimate>
acquire(const gr_complex* samples, const candidate& found, double cutoff) {
    const int start = found.start;
    if (is_lopsided(samples + start))
        return {};
    matched_filter filter;
    const auto stripped = [&](double position, double frequency) {
        preamble_values values;
        const gr_complex step = phasor(-frequency * samples_per_symbol);
        gr_complex mixer = 1;
        for (int k = 0; k < preamble_symbols; ++k) {
            values[k] = preamble()[k] * mixer *
                        filter.at(samples, position + samples_per_symbol * k, frequency);
            mixer *= step;
        }
        return values;
    };
    const auto match = [&](double position, double frequency) {
        return std::abs(lagged(stripped(position, frequency), 1));
    };

    // The correlation gives the carrier only up to a multiple of the symbol rate.
    const double nearest = std::arg(found.correlation) / (2 * M_PI * samples_per_symbol);
    const double alias = nearest - std::copysign(1.0 / samples_per_symbol, nearest);
    const bool aliased = std::abs(alias) < cutoff && match(start, alias) > match(start, nearest);
    double frequency = aliased ? alias : nearest;

    const float early = match(start - 1, frequency);
    const float late = match(start + 1, frequency);
    const float curvature = 2 * match(start, frequency) - early - late;
    const float shift = curvature > 0 ? 0.5f * (late - early) / curvature : 0;
    const double position = start + (std::isfinite(shift) ? std::clamp(shift, -1.5f, 1.5f) : 0);

    // Each longer lag sharpens the estimate, and the one before it settles its ambiguity.
    auto values = stripped(position, frequency);
    double residual = 0;
    for (int lag : {1, 6, preamble_symbols / 2})
        residual += std::arg(lagged(values, lag) * phasor(-residual * lag)) / (2 * M_PI * lag);
    frequency += std::isfinite(residual) ? residual / samples_per_symbol : 0;

    values = stripped(position, frequency);
    const gr_complex gain = std::accumulate(values.begin(), values.end(), gr_complex(0)) /
                            (float(preamble_symbols) * qpsk(0));
    if (!(std::norm(gain) > least_share * mean_power(values)))
        return {};
    burst_estimate estimate{position + samples_per_symbol * preamble_symbols, frequency};
    estimate.phase = std::arg(gain * phasor(frequency * samples_per_symbol * preamble_symbols));
    estimate.level = std::abs(gain);
    return estimate;
}

} // namespace gr::osa
