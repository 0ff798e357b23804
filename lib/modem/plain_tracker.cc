#include "plain_tracker.h"
#include "common/dsp.h"

namespace gr::osa {
namespace {

constexpr float phase_gain = 0.06f;
constexpr float frequency_gain = 0.0012f;
constexpr float timing_gain = 0.015f;

//! Bounds an error, so that noise, infinity and NaN cannot move the position far.
float limited(float error) {
    return std::isfinite(error) ? std::clamp(error, -1.f, 1.f) : 0;
}

} // namespace

bool plain_tracker::read(const scratch<gr_complex>& samples, size_t count) {
    constexpr int needed = samples_per_symbol * symbols_per_byte + matched_filter::reach;
    while (d_bytes.size() < count) {
        if (d_burst.position + needed >= samples.size())
            return false;
        uint8_t byte = 0;
        for (int k = 0; k < symbols_per_byte; ++k)
            byte = byte << 2 | step(samples.data());
        d_bytes.push_back(byte);
    }
    return true;
}

float plain_tracker::snr() const {
    const double signal = d_along * d_along / (symbols_per_byte * d_bytes.size());
    return signal / (d_power - signal);
}

unsigned plain_tracker::step(const gr_complex* samples) {
    const gr_complex symbol = d_filter.at(samples, d_burst.position, d_burst.frequency) *
                              std::polar(1 / d_burst.level, -d_burst.phase);
    const unsigned bits = (symbol.real() < 0) << 1 | (symbol.imag() < 0);
    const gr_complex decision = qpsk(bits);
    d_along += std::real(symbol * std::conj(decision));
    d_power += std::norm(symbol);

    const float phase_error = limited(std::imag(symbol * std::conj(decision)));
    const float timing_error = limited(
        std::real(symbol * std::conj(d_last_decision) - d_last_symbol * std::conj(decision)));
    const double advance = samples_per_symbol + timing_gain * timing_error;
    d_burst.position += advance;
    d_phase_step += frequency_gain * phase_error;
    const double turns = d_burst.frequency * advance +
                         (d_burst.phase + d_phase_step + phase_gain * phase_error) / (2 * M_PI);
    d_burst.phase = 2 * M_PI * (turns - std::floor(turns + 0.5));
    d_last_symbol = symbol;
    d_last_decision = decision;
    return bits;
}

} // namespace gr::osa
