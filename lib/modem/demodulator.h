#pragma once

#include "frame.h"

namespace gr::osa {

struct received_frame {
    frame_header header;
    //! Nothing if the CRC failed.
    std::optional<std::vector<uint8_t>> payload;
};

//! Finds and decodes the bursts of one channel, sampled four times per symbol.
class demodulator {
public:
    //! `cutoff` bounds the search for the carrier, in cycles per sample.
    demodulator(int channel, double cutoff);

    //! Takes an even number of samples, and returns the frames that they complete.
    std::vector<received_frame> feed(const gr_complex* samples, int count);

private:
    //! What is known of a burst, as of its next symbol.
    struct lock {
        double position;  // in d_samples
        double frequency; // cycles per sample, removed before the matched filter
        float phase = 0;  // radians, removed after it
        float phase_step = 0;
        float level = 1;
        gr_complex last_symbol = 0, last_decision = 0;
        std::vector<uint8_t> bytes = {};
        std::optional<frame_header> header = {};
    };

    void correlate();
    bool search();
    lock acquire(int start, gr_complex correlation) const;
    gr_complex matched(double position, double frequency) const;
    bool read_bytes(size_t count);
    void discard_old();

    int d_channel;
    double d_cutoff;
    std::vector<gr_complex> d_samples;
    // At every second sample: the product with the symbol before, the power, and from there the
    // correlation with the preamble and the energy under it.
    std::vector<gr_complex> d_products, d_correlation;
    std::vector<float> d_power, d_energy;
    size_t d_next;
    std::optional<lock> d_lock;
    // The mixer across the matched filter, kept while the frequency stays the same.
    mutable std::array<gr_complex, 4 * pulse_span + 1> d_mixer;
    mutable double d_mixer_frequency = 1;
};

} // namespace gr::osa
