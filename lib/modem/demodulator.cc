#include "demodulator.h"
#include "common/dsp.h"

namespace gr::osa {
namespace {

constexpr int samples_per_symbol = 4;
constexpr int reach = samples_per_symbol * pulse_span / 2;
constexpr int filter_phases = 16;
// Kept before the search position, for the matched filter and the timing search.
constexpr int history = 2 * reach;
// Of the correlation over the energy. Noise passes it about once in 100,000 positions.
constexpr float detection_threshold = 0.5f;
constexpr int peak_search = 3;
constexpr float phase_gain = 0.06f, frequency_gain = 0.0012f, timing_gain = 0.015f;

using filter_taps = std::array<float, 2 * reach + 1>;

const std::array<filter_taps, filter_phases>& matched_filters() {
    static const auto filters = [] {
        const auto fine = pulse(samples_per_symbol * filter_phases, pulse_span);
        std::array<filter_taps, filter_phases> phases{};
        for (int phase = 0; phase < filter_phases; ++phase)
            for (int i = phase > 0; i <= 2 * reach; ++i)
                phases[phase][i] = fine[i * filter_phases - phase];
        return phases;
    }();
    return filters;
}

using preamble_values = std::array<gr_complex, preamble_symbols>;

gr_complex lagged(const preamble_values& values, int lag) {
    gr_complex sum = 0;
    for (int k = lag; k < preamble_symbols; ++k)
        sum += values[k] * std::conj(values[k - lag]);
    return sum;
}

//! A symbol spans four floats of `products`. Each pass adds four symbols, to spare memory.
WIDE_VECTORS void match_preamble(float* __restrict sum, const float* products, size_t count) {
    static_assert(preamble_symbols % 4 == 0);
    const auto& signs = preamble();
    const auto step = [&](int k) { return k ? signs[k] * signs[k - 1] : 0.f; };
    for (int k = 0; k < preamble_symbols; k += 4) {
        const float a = step(k), b = step(k + 1), c = step(k + 2), d = step(k + 3);
        const float* from = products + 4 * k;
        for (size_t i = 0; i < count; ++i)
            sum[i] += a * from[i] + b * from[i + 4] + c * from[i + 8] + d * from[i + 12];
    }
}

} // namespace

demodulator::demodulator(int channel, double cutoff)
    : d_channel(channel), d_cutoff(cutoff), d_samples(history), d_products(history / 2),
      d_power(history / 2), d_next(history / 2) {}

std::vector<received_frame> demodulator::feed(const gr_complex* samples, int count) {
    d_samples.insert(d_samples.end(), samples, samples + count);
    correlate();
    std::vector<received_frame> frames;
    while (d_lock || search()) {
        if (!read_bytes(header_bytes))
            break;
        auto& header = d_lock->header;
        if (!header)
            header = decode_header(d_lock->bytes);
        // A strong burst also decodes as its image in other channels.
        if (header && header->channel == d_channel) {
            if (!read_bytes(header_bytes + header->payload_bytes + crc_bytes))
                break;
            frames.push_back({*header, decode_payload(d_lock->bytes)});
            // After a failure the length may have been wrong, and hidden the next burst.
            d_next = frames.back().payload ? size_t(d_lock->position / 2)
                                           : d_next + 2 * preamble_symbols;
        }
        d_lock.reset();
    }
    discard_old();
    return frames;
}

void demodulator::correlate() {
    const size_t known = d_products.size(), total = d_samples.size() / 2;
    d_products.resize(total);
    d_power.resize(total);
    for (size_t i = known; i < total; ++i) {
        d_products[i] = d_samples[2 * i] * std::conj(d_samples[2 * i - samples_per_symbol]);
        d_power[i] = std::norm(d_samples[2 * i]);
    }
    const size_t first = d_correlation.size(), span = 2 * (preamble_symbols - 1);
    if (total <= first + span)
        return;
    const size_t count = total - span - first;
    d_correlation.resize(first + count);
    d_energy.resize(first + count);
    match_preamble(reinterpret_cast<float*>(&d_correlation[first]),
                   reinterpret_cast<const float*>(&d_products[first]),
                   2 * count);
    // A running sum, begun afresh in each call so that rounding and NaN do not build up.
    for (size_t parity = 0; parity < 2 && parity < count; ++parity) {
        double energy = 0;
        for (size_t k = 0; k < span; k += 2)
            energy += d_power[first + parity + k];
        for (size_t i = first + parity; i < first + count; i += 2) {
            energy += d_power[i + span];
            d_energy[i] = energy;
            energy -= d_power[i];
        }
    }
}

bool demodulator::search() {
    const auto strength = [this](size_t i) {
        const float energy = d_energy[i];
        return energy > 0 ? std::norm(d_correlation[i] / energy) : 0;
    };
    for (; d_next + peak_search + reach < d_correlation.size(); ++d_next) {
        if (!(strength(d_next) > detection_threshold * detection_threshold))
            continue;
        size_t peak = d_next;
        for (size_t i = d_next + 1; i <= d_next + peak_search; ++i)
            if (strength(i) > strength(peak))
                peak = i;
        d_lock = acquire(2 * peak, d_correlation[peak]);
        d_next = peak + 1;
        return true;
    }
    return false;
}

//! The mixer's phase is zero at `position`; callers add what has built up since the burst began.
gr_complex demodulator::matched(double position, double frequency) const {
    const long fine = std::lround(position * filter_phases);
    const auto& taps = matched_filters()[fine % filter_phases];
    const gr_complex* in = &d_samples[fine / filter_phases - reach];
    if (frequency != d_mixer_frequency) {
        for (int i = 0; i <= 2 * reach; ++i)
            d_mixer[i] = phasor(-frequency * (i - reach));
        d_mixer_frequency = frequency;
    }
    gr_complex sum = 0;
    for (int i = 0; i <= 2 * reach; ++i)
        sum += in[i] * d_mixer[i] * taps[i];
    return sum * phasor(frequency * (position - fine / filter_phases));
}

demodulator::lock demodulator::acquire(int start, gr_complex correlation) const {
    const auto stripped = [this](double position, double frequency) {
        preamble_values values;
        for (int k = 0; k < preamble_symbols; ++k)
            values[k] = preamble()[k] * phasor(-frequency * samples_per_symbol * k) *
                        matched(position + samples_per_symbol * k, frequency);
        return values;
    };
    const auto match = [&](double position, double frequency) {
        return std::abs(lagged(stripped(position, frequency), 1));
    };

    // The correlation gives the carrier only up to a multiple of the symbol rate.
    const double nearest = std::arg(correlation) / (2 * M_PI * samples_per_symbol);
    const double alias = nearest - std::copysign(1.0 / samples_per_symbol, nearest);
    const bool aliased = std::abs(alias) < d_cutoff && match(start, alias) > match(start, nearest);
    double frequency = aliased ? alias : nearest;

    const float early = match(start - 1, frequency), late = match(start + 1, frequency);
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
    lock found{position + samples_per_symbol * preamble_symbols, frequency};
    found.phase = std::arg(gain * phasor(frequency * samples_per_symbol * preamble_symbols));
    found.level = std::abs(gain);
    return found;
}

//! Returns whether the burst has `count` bytes yet. Tracks phase and timing by its own decisions.
bool demodulator::read_bytes(size_t count) {
    lock& state = *d_lock;
    // Bounded, so that noise, infinity and NaN cannot move the position far.
    const auto limited = [](float error) {
        return std::isfinite(error) ? std::clamp(error, -1.f, 1.f) : 0;
    };
    while (state.bytes.size() < count) {
        if (state.position + samples_per_symbol * symbols_per_byte + reach >= d_samples.size())
            return false;
        uint8_t byte = 0;
        for (int k = 0; k < symbols_per_byte; ++k) {
            const gr_complex symbol = matched(state.position, state.frequency) *
                                      std::polar(1 / state.level, -state.phase);
            const unsigned bits = (symbol.real() < 0) << 1 | (symbol.imag() < 0);
            const gr_complex decision = qpsk(bits);
            byte = byte << 2 | bits;

            const float phase_error = limited(std::imag(symbol * std::conj(decision)));
            const float timing_error = limited(std::real(symbol * std::conj(state.last_decision) -
                                                         state.last_symbol * std::conj(decision)));
            const double advance = samples_per_symbol + timing_gain * timing_error;
            state.position += advance;
            state.phase_step += frequency_gain * phase_error;
            state.phase = std::remainder(state.phase + 2 * M_PI * state.frequency * advance +
                                             state.phase_step + phase_gain * phase_error,
                                         2 * M_PI);
            state.last_symbol = symbol;
            state.last_decision = decision;
        }
        state.bytes.push_back(byte);
    }
    return true;
}

void demodulator::discard_old() {
    const size_t searched = std::min(d_next, d_correlation.size());
    if (searched < 1024)
        return;
    const size_t old = searched - history / 2;
    const auto drop = [](auto& values, size_t count) {
        values.erase(values.begin(), values.begin() + count);
    };
    drop(d_samples, 2 * old);
    drop(d_products, old);
    drop(d_power, old);
    drop(d_correlation, old);
    drop(d_energy, old);
    d_next -= old;
    if (d_lock)
        d_lock->position -= 2 * old;
}

} // namespace gr::osa
