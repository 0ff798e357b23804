// The plain modem's stage 2: measuring a burst from its preamble.
//
// The preamble is filtered and its known signs are taken off, which leaves a tone at whatever
// carrier offset remains. The timing is where that tone is strongest, by a parabola through three
// trials. The frequency comes from the tone's autocorrelation, and the phase and level from its
// mean.
#pragma once

#include "plain_burst.h"
#include "preamble_search.h"

namespace gr::osa {

//! What is known of a burst, as of its next symbol.
struct burst_estimate {
    double position;  // in the search's samples
    double frequency; // cycles per sample, removed before the matched filter
    float phase = 0;  // radians, removed after it
    float level = 1;
};

//! The estimate at the first symbol after the preamble. `cutoff` bounds the carrier offset, in
//! cycles per sample.
burst_estimate acquire(const gr_complex* samples, const candidate& found, double cutoff);

} // namespace gr::osa
