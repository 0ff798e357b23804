// Stage 1: finding where a burst may start.
//
// A carrier offset turns the preamble, so it cannot be correlated as it is. Each sample is instead
// multiplied by the conjugate of the sample one symbol earlier. The offset then becomes one fixed
// angle, and the products are correlated with the preamble's own steps from symbol to symbol.
// Divided by the energy under it, the correlation is near S / (S + N) at a preamble and near zero
// elsewhere, at any level. This runs on every channel all the time, so it looks only at every
// second sample and uses no matched filter.
#pragma once

#include "common/scratch.h"
#include <gnuradio/gr_complex.h>
#include <optional>
#include <vector>

namespace gr::osa {

//! A place where the preamble seems to start.
struct candidate {
    //! The first symbol's index in the search's samples.
    int start;
    //! Its angle is the carrier's turn in one symbol.
    gr_complex correlation;
};

//! Holds one channel's recent samples, four to a symbol, and searches them in order.
class preamble_search {
public:
    //! Samples that are always there before a candidate, for the later stages' filters.
    static constexpr int history = 64;

    //! `preamble` is a multiple of four signs. `threshold` is on the correlation over the energy.
    //! A candidate is held back until `lookahead` samples have come after its preamble.
    preamble_search(const std::vector<float>& preamble, float threshold, int lookahead);

    //! Takes an even number of samples.
    void append(const gr_complex* samples, int count);
    const scratch<gr_complex>& samples() const { return d_samples; }

    //! The next peak above the threshold, or nothing until more samples come.
    std::optional<candidate> next();
    //! Goes on from this sample.
    void resume_at(double position) { d_next = size_t(position / 2); }
    //! Passes over so many samples.
    void skip(int count) { d_next += count / 2; }

    //! Forgets samples that have been searched, and returns by how much every index has fallen.
    int discard_old();

private:
    void correlate();

    std::vector<float> d_steps, d_four_ones, d_group_ones;
    float d_threshold;
    int d_lookahead;
    scratch<gr_complex> d_samples;
    // At every second sample: the product with the symbol before, the power, and from there the
    // correlation with the preamble and the energy under it. `d_next` indexes these.
    scratch<gr_complex> d_products, d_correlation;
    scratch<float> d_power, d_energy, d_fours;
    size_t d_next;
};

} // namespace gr::osa
