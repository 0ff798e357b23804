#pragma once

#include <cstdint>
#include <gnuradio/gr_complex.h>
#include <gnuradio/osa/api.h>
#include <vector>

namespace gr::osa {

constexpr int max_payload_bytes = 2048;

struct frame_header {
    uint32_t slot;
    uint16_t sequence;
    uint16_t channel;
    uint16_t payload_bytes;
};

//! The length of a burst in symbols, the tails of the pulse included.
OSA_API int burst_symbols(int payload_bytes);

//! Root-raised-cosine QPSK with a mean power of one.
class OSA_API modulator {
public:
    explicit modulator(int samples_per_symbol);

    //! `frequency` is in cycles per sample.
    std::vector<gr_complex> burst(uint32_t slot,
                                  uint16_t sequence,
                                  uint16_t channel,
                                  const std::vector<uint8_t>& payload,
                                  double frequency,
                                  float amplitude) const;

private:
    int d_samples_per_symbol;
    std::vector<float> d_pulse;
};

} // namespace gr::osa
