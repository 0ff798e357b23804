#include "coded_acquisition.h"
#include "coded_burst.h"
#include "common/dsp.h"

namespace gr::osa::coded {
namespace {

constexpr int bins = 4 * preamble_symbols;
// Noise reaches it in about one candidate of 3,000, and then fails the header's check.
constexpr float least_share = 0.22f;
// Samples about a candidate in which the strongest echo is sought.
constexpr int earliest_echo = -4;
constexpr int latest_echo = 16;

//! Where a parabola through three equally spaced values peaks, in steps from the middle one.
float vertex(float before, float middle, float after) {
    const float curvature = 2 * middle - before - after;
    const float shift = curvature > 0 ? 0.5f * (after - before) / curvature : 0;
    return std::isfinite(shift) ? std::clamp(shift, -1.f, 1.f) : 0;
}

} // namespace

acquisition::acquisition(double cutoff) : d_cutoff(cutoff), d_spectrum(bins, FFTW_FORWARD) {}

acquisition::tone acquisition::strongest_tone(const gr_complex* values, int stride) {
    const auto& signs = preamble();
    float energy = 0;
    for (int k = 0; k < preamble_symbols; ++k) {
        d_spectrum.in[k] = signs[k] * values[k * stride];
        energy += std::norm(values[k * stride]);
    }
    d_spectrum.execute();
    std::array<float, bins> powers;
    volk_32fc_magnitude_squared_32f(powers.data(), d_spectrum.out.data(), bins);
    uint16_t peak = 0;
    volk_32f_index_max_16u(&peak, powers.data(), bins);
    // With NaN among the powers, some kernels give an index that is none.
    peak %= bins;
    const double bin =
        peak + vertex(powers[(peak + bins - 1) % bins], powers[peak], powers[(peak + 1) % bins]);
    return {
        powers[peak], powers[peak] / (preamble_symbols * energy), std::remainder(bin / bins, 1)};
}

acquisition::tone
acquisition::filtered_tone(const gr_complex* samples, double position, double frequency) {
    std::array<gr_complex, preamble_symbols> symbols;
    for (int k = 0; k < preamble_symbols; ++k)
        symbols[k] = d_filter.at(samples, position + samples_per_symbol * k, frequency);
    return strongest_tone(symbols.data(), 1);
}

std::optional<burst_start> acquisition::acquire(const gr_complex* samples, const candidate& found) {
    int start = found.start;
    tone best = strongest_tone(samples + start, samples_per_symbol);
    if (!(best.share > least_share))
        return {};
    for (int echo = earliest_echo; echo <= latest_echo; ++echo) {
        const tone other = strongest_tone(samples + found.start + echo, samples_per_symbol);
        if (other.power > best.power) {
            best = other;
            start = found.start + echo;
        }
    }

    // One value per symbol gives the carrier only up to a multiple of the symbol rate.
    double frequency = best.cycles_per_symbol / samples_per_symbol;
    float power = filtered_tone(samples, start, frequency).power;
    const double alias = frequency - std::copysign(1.0 / samples_per_symbol, frequency);
    if (std::abs(alias) < d_cutoff) {
        const float alias_power = filtered_tone(samples, start, alias).power;
        if (alias_power > power) {
            frequency = alias;
            power = alias_power;
        }
    }

    const float early = filtered_tone(samples, start - 1, frequency).power;
    const float late = filtered_tone(samples, start + 1, frequency).power;
    const double position = start + vertex(early, power, late);
    const double measured = filtered_tone(samples, position, frequency).cycles_per_symbol;
    frequency += std::remainder(measured - frequency * samples_per_symbol, 1) / samples_per_symbol;
    return burst_start{position, frequency};
}

} // namespace gr::osa::coded
