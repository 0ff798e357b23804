// The plain modem's stage 2: measuring a burst from its preamble.
//
// The preamble is filtered and its known signs are taken off, which leaves a tone at whatever
// carrier offset remains. The timing is where that tone is strongest, by a parabola through three
// trials. The frequency comes from the tone's autocorrelation, and the phase and level from its
// mean.
//
// The search also finds the first few symbols of any strong signal, which can match by chance. The
// tone then holds little of the power. Such a candidate is dropped: its header would be read from
// the true preamble, and could pass the check as a stranger's and hide the burst.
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
//! cycles per sample. Nothing if the candidate is no preamble.
std::optional<burst_estimate>
acquire(const gr_complex* samples, const candidate& found, double cutoff);

} // namespace gr::osa
