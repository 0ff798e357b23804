// What the burst receiver asks of a modem.
#pragma once

#include "frame.h"
#include <memory>

namespace gr::osa {

struct received_frame {
    addressed_header header;
    //! Nothing if the CRC failed, or the frame is another link's.
    std::optional<std::vector<uint8_t>> payload;
    //! Es/N0, as a ratio.
    float snr;
};

//! Finds and decodes the bursts of one channel, sampled four times per symbol.
class demodulator {
public:
    virtual ~demodulator() = default;

    //! Takes an even number of samples, and returns the frames that they complete. Of a frame
    //! that is not `link`'s, only the header is read.
    virtual std::vector<received_frame>
    feed(const gr_complex* samples, int count, uint32_t link) = 0;
    //! Whether it can do without samples that hold nothing as strong as the noise.
    virtual bool can_skip_noise() const { return false; }
};

//! `cutoff` bounds the search for the carrier, in cycles per sample.
std::unique_ptr<demodulator> make_plain_demodulator(int channel, double cutoff);
std::unique_ptr<demodulator> make_coded_demodulator(int channel, double cutoff);

} // namespace gr::osa
