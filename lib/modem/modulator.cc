#include "common/dsp.h"
#include "frame.h"
#include <stdexcept>

namespace gr::osa {

modulator::modulator(int samples_per_symbol) : d_samples_per_symbol(samples_per_symbol) {
    if (samples_per_symbol < 2)
        throw std::invalid_argument("modulator: a symbol needs at least two samples");
    d_pulse = pulse(samples_per_symbol, pulse_span);
}

std::vector<gr_complex> modulator::burst(uint32_t slot,
                                         uint16_t sequence,
                                         uint16_t channel,
                                         const std::vector<uint8_t>& payload,
                                         double frequency,
                                         float amplitude) const {
    if (payload.size() > max_payload_bytes)
        throw std::invalid_argument("modulator: the payload is too long");
    std::vector<gr_complex> symbols;
    for (float sign : preamble())
        symbols.push_back(amplitude * sign * qpsk(0));
    for (uint8_t byte : encode_frame({slot, sequence, channel, uint16_t(payload.size())}, payload))
        for (int shift = 6; shift >= 0; shift -= 2)
            symbols.push_back(amplitude * qpsk(byte >> shift));
    auto samples = shape(symbols, d_pulse, d_samples_per_symbol);
    rotate(samples.data(), samples.data(), samples.size(), frequency, 0);
    return samples;
}

} // namespace gr::osa
