// From a packet to samples: frame it, map it to symbols, shape them, and mix to the channel.
#include "coded_burst.h"
#include "common/dsp.h"
#include "matched_filter.h"
#include "plain_burst.h"
#include <stdexcept>

namespace gr::osa {

int burst_symbols(int payload_bytes) {
    return burst_symbols(payload_bytes, modem_kind::plain);
}

int burst_symbols(int payload_bytes, modem_kind modem) {
    if (modem == modem_kind::coded)
        return coded::payload_end(payload_bytes) + pulse_span;
    return preamble_symbols + symbols_per_byte * (header_bytes + payload_bytes + crc_bytes) +
           pulse_span;
}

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
    return burst(slot, sequence, channel, payload, frequency, amplitude, 0, modem_kind::plain);
}

std::vector<gr_complex> modulator::burst(uint32_t slot,
                                         uint16_t sequence,
                                         uint16_t channel,
                                         const std::vector<uint8_t>& payload,
                                         double frequency,
                                         float amplitude,
                                         uint32_t link,
                                         modem_kind modem) const {
    const auto frame = encode_frame(slot, sequence, channel, link, payload);
    auto symbols = modem == modem_kind::coded ? coded::burst(frame) : plain_symbols(frame);
    for (auto& symbol : symbols)
        symbol *= amplitude;
    auto samples = shape(symbols, d_pulse, d_samples_per_symbol);
    rotate(samples.data(), samples.data(), samples.size(), frequency, 0);
    return samples;
}

} // namespace gr::osa
