// The coded modem's stage 2: confirming a candidate, and measuring its timing and carrier.
//
// To find bursts as weak as the code can correct, the search's threshold is so low that most
// candidates are noise. With its signs taken off, a true preamble is a tone, and an FFT gathers
// that coherently at every carrier offset at once. Noise puts about 1/64 of its energy in any one
// bin, and a preamble S / (S + N) in the tone's. That test is cheap and nearly never wrong.
//
// The timing is then that of the strongest echo nearby, and the frequency is the FFT's peak after
// the matched filter. Both are interpolated by a parabola.
#pragma once

#include "common/transform.h"
#include "matched_filter.h"
#include "preamble_search.h"

namespace gr::osa::coded {

struct burst_start {
    double position;  // of the first symbol, in the search's samples
    double frequency; // cycles per sample
};

class acquisition {
public:
    //! Samples after a candidate's preamble that `acquire` reads.
    static constexpr int lookahead = 40;

    //! `cutoff` bounds the carrier offset, in cycles per sample.
    explicit acquisition(double cutoff);

    //! Nothing if the candidate is no preamble.
    std::optional<burst_start> acquire(const gr_complex* samples, const candidate& found);

private:
    struct tone {
        float power;
        //! Of the energy of all the symbols, from 0 to 1.
        float share;
        double cycles_per_symbol;
    };

    //! The strongest tone in the preamble, whose symbols are every `stride`th of `values`.
    tone strongest_tone(const gr_complex* values, int stride);
    tone filtered_tone(const gr_complex* samples, double position, double frequency);

    double d_cutoff;
    transform d_spectrum;
    matched_filter d_filter;
};

} // namespace gr::osa::coded
