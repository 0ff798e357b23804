#pragma once

#include <cstdint>
#include <gnuradio/gr_complex.h>
#include <gnuradio/osa/api.h>
#include <vector>

namespace gr::osa {

constexpr int max_payload_bytes = 2048;
//! Links are numbered from 1 to this. 0 stands for a frame without an address.
constexpr uint32_t max_link_id = (1 << 20) - 1;

//! `coded` adds a convolutional code, interleaving, pilots and an equaliser to `plain`.
enum class modem_kind { plain, coded };

struct frame_header {
    uint32_t slot;
    uint16_t sequence;
    uint16_t channel;
    uint16_t payload_bytes;
};

//! The length of a burst in symbols, the tails of the pulse included.
OSA_API int burst_symbols(int payload_bytes);
OSA_API int burst_symbols(int payload_bytes, modem_kind modem);

//! Root-raised-cosine QPSK with a mean power of one.
class OSA_API modulator {
public:
    explicit modulator(int samples_per_symbol);

    //! A plain burst without an address. `frequency` is in cycles per sample.
    std::vector<gr_complex> burst(uint32_t slot,
                                  uint16_t sequence,
                                  uint16_t channel,
                                  const std::vector<uint8_t>& payload,
                                  double frequency,
                                  float amplitude) const;
    std::vector<gr_complex> burst(uint32_t slot,
                                  uint16_t sequence,
                                  uint16_t channel,
                                  const std::vector<uint8_t>& payload,
                                  double frequency,
                                  float amplitude,
                                  uint32_t link,
                                  modem_kind modem) const;

private:
    int d_samples_per_symbol;
    std::vector<float> d_pulse;
};

} // namespace gr::osa
