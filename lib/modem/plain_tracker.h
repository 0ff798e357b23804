// The plain modem's stage 3: turning symbols into bytes.
//
// Each symbol is decided as the nearest QPSK point, and the decision steers two loops. The angle
// between symbol and decision drives a second-order phase loop, which also takes up what is left of
// the carrier offset. Mueller and Mueller's timing error drives a first-order loop that follows the
// sender's clock.
#pragma once

#include "common/scratch.h"
#include "matched_filter.h"
#include "plain_acquisition.h"

namespace gr::osa {

class plain_tracker {
public:
    explicit plain_tracker(const burst_estimate& estimate) : d_burst(estimate) {}

    //! Reads on as far as `samples` allow, and returns whether there are `count` bytes yet.
    bool read(const scratch<gr_complex>& samples, size_t count);
    const std::vector<uint8_t>& bytes() const { return d_bytes; }

    //! Es/N0 as a ratio, from the scatter about the decisions so far.
    float snr() const;

    //! Where the next symbol is.
    double position() const { return d_burst.position; }
    //! For when so many samples have been dropped from the front.
    void shift(int dropped) { d_burst.position -= dropped; }

private:
    //! Decides one symbol, moves on to the next, and returns its two bits.
    unsigned step(const gr_complex* samples);

    burst_estimate d_burst;
    matched_filter d_filter;
    float d_phase_step = 0;
    gr_complex d_last_symbol = 0, d_last_decision = 0;
    // Sums over the symbols: their parts along the decisions, and their power.
    double d_along = 0, d_power = 0;
    std::vector<uint8_t> d_bytes;
};

} // namespace gr::osa
